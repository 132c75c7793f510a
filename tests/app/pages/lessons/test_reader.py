import json
import re
from dataclasses import replace
from html.parser import HTMLParser

import pytest
from hypothesis import given
from hypothesis import strategies as st

from priorpath.app.pages.lessons import prose
from priorpath.app.pages.lessons.catalogue import BUNDLED, bundled, catalogue
from priorpath.app.pages.lessons.parts import PARTS
from priorpath.app.pages.lessons.reader import FILE_BYTES, read_lesson
from priorpath.app.state.sharing import to_link

MANUAL = BUNDLED.parent.parent / "docs/lessons.md"


@pytest.fixture
def read(tmp_path):
    def write_and_read(content):
        file = tmp_path / "12-dam.md"
        file.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_lesson(file)

    return write_and_read


def with_setup(sample, **setup):
    return f"{sample.partition('```json')[0]}```json\n{json.dumps({'version': 1, **setup})}\n```"


def test_version_1_stays_readable(read, sample):
    lesson = read(sample)
    assert (lesson.name, lesson.title) == ("dam", "The Nile’s dam")
    assert '<span class="tex">r = 0.5</span> the prior favours <em>few</em>' in lesson.text
    assert r'<span class="tex display">P(x) \propto |x|^{2/3}.</span>' in lesson.text
    assert lesson.task == "<p>Lower ϑ until no step is left.</p>\n"
    assert (lesson.question, lesson.answer) == (
        "<p>Which step is the last to go?</p>\n",
        "<p>The largest.</p>\n",
    )
    assert lesson.views == (("sliders",), ("estimate", "penalty"), ("cursor",))
    assert lesson.preset["problem"] == {"example": "nile", "options": {}}
    assert lesson.preset["paths"][0]["waypoints"] == [[1.2, 0.01, 10], [0.5, 1e-5, 10]]
    assert lesson.preset["cursor"] == 0.5


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: text.encode("utf-32"),
        lambda text: text.replace("\n", "\r\n"),
        lambda text: text.replace("\n", "\r"),
        lambda text: "\n\n" + text.replace("\n", " \n"),
        lambda text: text.replace("## Try this", "##  TRY\xa0This:"),
        lambda text: text.replace("\n  ", "\n\xa0\xa0"),
        lambda text: text.replace("```json", "~~~").replace("```", "~~~"),
    ],
)
def test_other_ways_of_saving_give_the_same_lesson(read, sample, save):
    assert replace(read(save(sample)), source=sample) == read(sample)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("# The Nile", "The Nile", "begin with its title"),
        ("## Answer", "## Solution", "needs a section “## Answer”"),
        ("The largest.", "", "“## Answer”, with something in it"),
        ("## Question", "## Try this", "Line 11 starts a second “## Try this”"),
        ("```json", "", "not JSON|one block of JSON"),
        ('"cursor"],', '"cursor"]', "not JSON at line 25"),
        ('"version": 1,\n  "views"', '"version": 2,\n  "views"', "format version 2"),
        ('"version": 1,\n  "views"', '"views"', 'with "version": 1'),
        ('"views"', '"plots"', "no key “plots”"),
        ('"penalty"', '"penalti"', "no view “penalti”. The views: .*penalty"),
        ('"penalty"', '"cursor"', "“cursor” is named twice"),
        ('"penalty"', '["penalty"]', "no view"),
        ('"penalty"', '"penalty", "draws", "bias"', "from 1 to 3 names"),
        ('"cursor": 0.5', '"cursor": 0.5, "cursor": 1', "gives “cursor” twice"),
        ('"cursor": 0.5', '"cursor": NaN', "finite numbers"),
        ('"paths"', '"path"', "no key “path”"),
        ('"nile"', '"amazon"', "The example"),
        ('"nile"', '"nile", "noise": 1', "no key “noise”"),
        ('"nile"', '"sensing", "options": {"noise": 7}', "Noise must be"),
        ("0.5, 1e-5", "0.5, -1", "η must be positive"),
    ],
)
def test_a_broken_lesson_names_its_file_and_the_cause(read, sample, old, new, cause):
    assert old in sample
    with pytest.raises(ValueError, match=f"^12-dam.md: .*({cause})"):
        read(sample.replace(old, new))


def test_bytes_that_are_not_a_lesson_are_refused(read, sample):
    with pytest.raises(ValueError, match="Line 1 is not UTF-8"):
        read(sample.encode("cp1252", errors="replace"))
    with pytest.raises(ValueError, match="UTF-8"):
        read("# Title".encode("utf-16-le"))
    with pytest.raises(ValueError, match="larger than the limit"):
        read(sample + " " * FILE_BYTES)


def test_a_share_link_is_a_preset_without_its_authors_theme(read, sample):
    sections = {"look": {"dark": True}, "lessons": {"current": "lasso"}, "prior": {"seed": 3}}
    link = to_link({"version": 1, "problem": {"example": "scalar"}, "sections": sections})
    address = f"http://localhost:5006/app?page=explore#{link}"
    preset = read(with_setup(sample, views=["loop"], preset=address)).preset
    assert (preset["problem"]["example"], preset["sections"]) == ("scalar", {"prior": {"seed": 3}})
    with pytest.raises(ValueError, match="damaged or cut short"):
        read(with_setup(sample, views=["loop"], preset=address[:-9]))


def test_a_preset_may_be_left_out_but_may_not_need_an_upload(read, sample):
    assert read(with_setup(sample, views=["loop"])).preset["problem"]["example"] == "deconvolution"
    files = {"data": {"name": "mine.csv", "digest": "0" * 64}}
    preset = {"version": 1, "problem": {"files": files, "recipe": {"version": 1}}}
    with pytest.raises(ValueError, match="uploaded file"):
        read(with_setup(sample, views=["loop"], preset=preset))


def test_other_headings_and_headings_in_code_are_prose(read, sample):
    lesson = read(sample.replace("## Try this", "## Background\n\n```\n## Setup\n```\n## Try this"))
    assert "<h2>Background</h2>" in lesson.text and "<code>## Setup" in lesson.text


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("<b onclick=x>a</b>", "&lt;b onclick=x&gt;a&lt;/b&gt;"),
        ("$a<b>c_1 * d_2 *$", '<span class="tex">a&lt;b&gt;c_1 * d_2 *</span>'),
        ("from $5 to $10", "from $5 to $10"),
        ("[a](javascript:alert(1))", "[a](javascript:alert(1))"),
        ("![a map](https://example.org/map.png)", 'rel="noopener noreferrer">a map</a>'),
        ("![dot](data:image/png;base64,AA==)", '<img src="data:image/png;base64,AA==" alt="dot">'),
    ],
)
def test_prose_runs_nothing_and_fetches_nothing(text, expected):
    assert expected in prose.html(prose.tokens(text))


PIECES = ["<script>", "<img src=x>", "$", "$$", "\n", '"', "[", "](", ")", "!", "`", "a", " ", ">"]


@given(st.lists(st.sampled_from(PIECES), max_size=25).map("".join))
def test_no_text_becomes_a_script_or_a_request(text):
    tags, parser = set(), HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.add(tag)
    parser.feed(prose.html(prose.tokens(text)))
    assert tags <= {"p", "span", "a", "code", "pre", "blockquote", "br"}


def test_bundled_lessons_are_all_readable_and_in_order():
    found = catalogue()
    assert found.problems == ()
    files = [lesson.filename for lesson in found.lessons.values()]
    assert files == sorted(file.name for file in BUNDLED.glob("*.md")) and len(files) >= 11
    with pytest.raises(ValueError, match="No lesson called"):
        bundled("dam")


def test_a_lecturers_lessons_take_their_places_by_number_and_name(tmp_path, sample):
    for name in ("4b-dam.MD", "100-last.md", "20-lasso.md", "_draft.md", "README.md", "notes.txt"):
        (tmp_path / name).write_text(sample, encoding="utf-8")
    found = catalogue(tmp_path)
    names = list(found.lessons)
    assert found.problems == () and len(names) == len(catalogue().lessons) + 2
    assert names[2:5] == ["smoothing-and-scale", "dam", "many-minima"]
    assert names[-2:] == ["lasso", "last"] and found.lessons["lasso"].title == "The Nile’s dam"


def test_what_is_broken_is_reported_and_the_rest_stays(tmp_path, sample):
    (tmp_path / "04-lasso.md").write_text("No title")
    (tmp_path / "folder.md").mkdir()
    for name in ("20-dam.md", "21-dam.md"):
        (tmp_path / name).write_text(sample, encoding="utf-8")
    found = catalogue(tmp_path)
    named = [problem.split(":")[0] for problem in found.problems]
    assert named == ["04-lasso.md", "21-dam.md", "folder.md"]
    assert found.lessons["lasso"] == bundled("lasso") and "dam" in found.lessons
    gone = catalogue(tmp_path / "gone")
    assert "cannot be read" in gone.problems[0] and gone.lessons == catalogue().lessons


def test_the_manuals_example_is_a_lesson_and_its_table_has_every_view(read):
    manual = MANUAL.read_text(encoding="utf-8")
    assert read(re.search(r"````markdown\n(.*?)````", manual, re.S)[1]).views
    assert [name for name in PARTS if f"`{name}`" not in manual] == []
