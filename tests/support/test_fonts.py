import io
import warnings

from zoo.support import figures, fonts


def drawn(title):
    canvas, (axes,) = figures.figure(width=2, height=1)
    axes.set_title(title)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        canvas.savefig(io.BytesIO(), format="png")
    return [str(each.message) for each in caught if "missing from" in str(each.message)]


def test_letters_that_the_usual_font_lacks_come_from_another(caplog):
    assert drawn("Sales \N{HIRAGANA LETTER NO}") == []  # matplotlib's STIX fonts have this one
    assert "font" not in caplog.text


def test_letters_that_no_font_has_are_noted_once(caplog, monkeypatch):
    monkeypatch.setattr(fonts, "_installed", list)
    drawn("Sales 销量")
    assert caplog.text.count("No installed font has all the letters of 'Sales") == 1
