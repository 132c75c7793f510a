from bokeh.document import Document
from bokeh.models import ImportedStyleSheet
from panel.io.state import set_curdoc

from priorpath.app.shell import Shell
from priorpath.app.ui.batch import NOTIFIERS


def test_a_process_that_never_rendered_the_page_names_no_other_host():
    document = Document()
    with set_curdoc(document):
        shell = Shell(document)
        shell.serve()
    shell.tab.close()
    del NOTIFIERS[document]
    sheets = [sheet.url for sheet in document.select({"type": ImportedStyleSheet})]
    assert sheets and [url for url in sheets if "//" in url] == []
