import pytest
from hypothesis import given
from hypothesis import strategies as st

from archive_tools.formats.xml import parse_xml, stream_xml
from archive_tools.model.errors import FormatError
from tests.support.metadata_samples import SAVED_AS


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
@pytest.mark.parametrize("encoding", [None, "UTF-8", "UTF-16", "ISO-8859-1", "no-such-encoding"])
def test_the_bytes_decide_the_encoding(save, encoding):
    declaration = f'<?xml version="1.0" encoding="{encoding}"?>' if encoding else ""
    assert parse_xml(save(f"{declaration}\n<site>Zürich</site>\n")).text == "Zürich"


@pytest.mark.parametrize(("encoding", "text"), [("windows-1251", "Обнинск"), ("Shift_JIS", "松代"), ("cp1252", "5 €")])
def test_a_declared_code_page_is_believed(encoding, text):
    assert parse_xml(f'<?xml version="1.0" encoding="{encoding}"?><a>{text}</a>'.encode(encoding)).text == text


def test_an_error_gives_the_line_of_the_file():
    with pytest.raises(FormatError, match="not well formed") as caught:
        parse_xml(b'\r\n\r\n<?xml version="1.0"\r\n?>\r\n<a>\r\n<b></a>')
    assert caught.value.line == 6


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
@pytest.mark.parametrize("rest", ["", 'SYSTEM "{file}"', '[<!ENTITY e "x">]', '[<!ENTITY e SYSTEM "{file}">]'])
def test_a_dtd_is_refused(tmp_path, save, rest):
    (file := tmp_path / "other.txt").write_text("other")
    text = f'<?xml version="1.0"?>\n<!-- note --><?pi?>\n<!DOCTYPE a {rest.format(file=file)}><a>&e;</a>'
    with pytest.raises(FormatError, match="DTD"):
        parse_xml(save(text))


@pytest.mark.parametrize("broken", [b"&nbsp;</a>", b"<x:b/></a>", b"<b", b"</a><a/>", b"\x01</a>"])
def test_a_fault_far_into_a_file_is_an_error(broken):
    with pytest.raises(FormatError, match="not well formed") as caught:
        parse_xml(b"<a>" + b"<b>some text</b>\n" * 70_000 + broken)
    assert caught.value.line == 70_001


def test_elements_are_streamed_before_the_end_is_read():
    elements = stream_xml(b"<a><b>1</b>" + b"<c/>" * 300_000 + b"<b>2</b></a>", "b")
    assert len(next(elements).getparent()) < 300_000
    assert [element.tag for element in elements] == ["b", "a"]


def test_text_may_speak_of_a_dtd():
    assert parse_xml(b"<!-- <!DOCTYPE a> --><a><![CDATA[<!DOCTYPE a>]]><!-- x -->&amp;</a>").text == "<!DOCTYPE a>&"


def test_depth_and_size_are_limited():
    assert parse_xml(b"<a><b><c/></b></a>", max_depth=3, max_bytes=18).tag == "a"
    with pytest.raises(FormatError, match="more than 2 deep"):
        parse_xml(b"<a><b><c/></b></a>", max_depth=2)
    with pytest.raises(FormatError, match="17 is the most"):
        parse_xml(b"<a><b><c/></b></a>", max_bytes=17)


@given(st.sampled_from([b"", b"<a>", b"\xff\xfe", b'<?xml version="1.0" encoding="utf-7"?>+2AA-']), st.binary())
def test_any_bytes_give_an_element_or_a_line(start, rest):
    try:
        assert parse_xml(start + rest).tag
    except FormatError as error:
        assert error.line >= 1
