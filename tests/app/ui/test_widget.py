import json

import pytest
from bokeh.document import Document
from panel.io.state import set_curdoc

from priorpath.app.ui import Html
from priorpath.app.ui.channel import send_picture


@pytest.fixture
def pictured():
    """Give a function that sends the next picture, and returns the texts that it holds."""
    document, events = Document(), []
    document.on_change(lambda event: events.append(event))

    def texts():
        events.clear()
        send_picture(document)
        states = [json.loads(event.msg_data[4:])["widgets"].values() for event in events]
        return [json.loads(state)["html"] for own in states for state in own]

    with set_curdoc(document):
        yield texts


def test_a_text_that_returns_to_what_it_was_before_a_drag_is_sent_again(pictured):
    heading = Html("whole")
    heading.show("whole", live=True)
    assert pictured() == []
    heading.show("preview", live=True)
    assert pictured() == ["preview"] and "whole" in heading.layout.state
    heading.show("whole")
    assert pictured() == ["whole"]
    heading.show("another")
    assert pictured() == [] and "another" in heading.layout.state
