"""From a text and a flow to HTML and PDF."""

import re
from xml.etree.ElementTree import tostring

import pytest
from pypdf import PdfReader

import imagewave as iw
from imagewave.flow.document import _typst
from imagewave.flow.document._tex import mathml
from imagewave.flow.document._tree import Document, Node, text
from pages import Page

FLOW = """
    from imagewave import plot
    Result("view", "data", plot.view, caption="Its own caption, $x^2$.")
    Result("piped", "data", "mvaplot")
    Value("count", "data", lambda grid: grid.axes[0].n)
    Value("step_1", "data", lambda grid: grid.axes[0].d / 3, unit="s")
    Table("sweep", {1: "data", 2: "data"}, {"Traces": (lambda grid: grid.axes[1].n, ".1f")})
    Claim("Long", "data", lambda grid: 7, at_most=5, published="Five", verdict="not reproduced",
          name="long")
    Paper("paper.md")
"""
TEXT = r"""# A *title*

## Abstract

Of {{count}} samples, {{step_1}} or {{step_1:.4f}} apart: {{verdicts}}. It is {{long.verdict}}.

## Method {#sec:method}

As @ab says [see @cd, p. 3; @ab], mail to a@b.org costs $5 and $6.[^one] In @sec:method,
$$
t^2 = t_0^2 + \frac{x^2}{v^2}
$$ {#eq:first}
and @Eq:second holds. See @fig:piped, @fig:view, @tbl:typed and @tbl:sweep.

$$ n = {{count}} \label{eq:second} $$

![](Fig/view)

![A pipe with $\gamma$ and {{count}}.](Fig/piped)

| a | b |
| --- | --- |
| `{{count}}` | {{count}} |

Table: Typed. {#tbl:typed}

{{sweep}}

{{claims}}

1. One
   - Two

[^one]: A footnote.
"""
WORKS = r"""
@article{ab, author = {M\"uller, Hans-Peter and de Figueiredo, J. J.}, title = {{RMS} \& 5%},
         journal = {Geophysics}, year = 1990, volume = 5, pages = {1--9}, doi = {10.1/a_b}}
@book{cd, author = {A. One and B. Two and C. Three}, title = {Waves}, year = 2001}
@book{unused, author = {Nobody}, title = {Never cited}, year = 2002}
"""
EXPECTED = [
    "Of 120 samples, 0.00133 s or 0.0013 s apart: 0 reproduced,",
    "It is not reproduced.",
    "As Müller and de Figueiredo (1990) says (see One et al., 2001, p. 3; Müller and",
    "a@b.org costs $5 and $6.",
    "In section 1,",
    "Equation 2 holds. See Figure 2, Figure 1, Table 1 and Table 2.",
    "Figure 1. Its own caption,",
    "{{count}}",
    "Table 1. Typed.",
    "40.0",
    "Müller, H.-P., and J. J. de Figueiredo, 1990, RMS & 5%: Geophysics, 5, 1–9,",
    "https://doi.org/10.1/a_b",
    "A footnote.",
    "< data.rsf mvaplot > Fig/piped.png",
]


def squeezed(words):
    return re.sub(r"[\s\xad-]", "", words)


def words_of(path):
    return squeezed("".join(page.extract_text() for page in PdfReader(path).pages))


@pytest.fixture
def paper(flows, folder):
    def write(words=TEXT, flow=FLOW, place="."):
        place = flows(flow, place)
        (place / "paper.md").write_bytes(words if isinstance(words, bytes) else words.encode())
        (place / "references.bib").write_text(WORKS)
        return place

    return write


def test_both_documents_hold_the_numbers_references_and_vector_figures(paper, shell, folder):
    place = paper(("\ufeff" + TEXT).replace("\n", "\r\n"), place="book/one")
    (folder / "SConstruct").write_text("from imagewave.flow import Book\nBook()\n")
    before = set(place.rglob("*"))
    shell("scons -j2 html pdf")
    page = Page(place / "paper.html")
    for found in squeezed(page.text), words_of(place / "paper.pdf"):
        assert [words for words in EXPECTED if squeezed(words) not in found] == []
        assert "Nevercited" not in found
    assert {"mfrac", "img", "table"} <= page.tags
    source = (place / "paper.html").read_text()
    assert {*re.findall(r'href="#(.*?)"', source)} <= {*re.findall(r'id="(.*?)"', source)}
    assert source.count('">[Commands]</a>') == 4
    for name in "view", "piped":
        assert "<path" in (place / f"Fig/{name}.print.svg").read_text()
    shell("scons -c")
    assert set(place.rglob("*")) == before


def test_a_number_in_the_text_follows_its_flow(paper, shell, folder):
    for level in 1, 2:
        flow = f"""
            Flow("n.txt", None, "echo {level}.5")
            Value("n", "n.txt", lambda path: float(path.read_text()))
            Paper()
        """
        paper("It is {{n}}.", flow)
        shell("scons paper.html")
        assert f"It is {level}.5." in Page(folder / "paper.html").text


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("{{cuont}} samples", "did you mean count"),
        ("{{broken}} samples", "ZeroDivisionError"),
        ("![A](Fig/vieww)", "neither a Result nor a file"),
        ("See @eq:none.", "@eq:none refers to nothing"),
        ("See [@zz].", "@zz is not in references.bib"),
        (r"$\frac{a}{\oops}$", r"\oops is not known"),
        (r"$$ \left( a $$", r"\right is missing"),
    ],
)
def test_a_fault_in_the_text_fails_the_build_and_the_test(paper, shell, folder, words, cause):
    flow = 'Value("count", "data", lambda g: 1)\nValue("broken", "data", lambda g: 1 / 0)\nPaper()'
    paper(f"# Title\n\n{words}\n", flow)
    done = shell("scons -k html test", status=2)
    for told in done.stderr, done.stdout:
        assert re.search(rf"paper.md, line 3: .*{re.escape(cause)}", told)
    assert not (folder / "paper.html").exists()


def test_users_text_stays_text(paper, shell, folder):
    raw = '<script>x</script> #panic("a") #read("/x") ] \\\\ // = <u>'
    flow = f"""
        Claim({raw!r}, "data", lambda grid: 1, at_most=2, unit={raw!r})
        Table("t", {{{raw!r}: "data"}}, {{"*a*": lambda grid: {raw!r}}}, caption={raw!r})
        Paper()
    """
    formula = r'$\text{<b>#panic("a")"} # " , ; \$ \{ x$ [link](javascript:alert)'
    paper(f"# {raw}\n\n{raw} {formula}\n\n{{{{t}}}}\n\n{{{{checks}}}}\n\n    {raw}\n", flow)
    shell("scons html pdf")
    page = Page(folder / "paper.html")
    assert not page.tags & {"script", "u", "b", "em"}
    assert "javascript:" not in re.findall(r'href="(.*?)"', (folder / "paper.html").read_text())
    for found in squeezed(page.text), words_of(folder / "paper.pdf"):
        assert found.count(squeezed('#panic("a") #read("/x")')) >= 8


def test_without_public_data_a_note_stands_for_what_needs_them(paper, shell, folder):
    flow = """
        line = Fetch("gpr/testdata.mrk")
        Value("size", line, len)
        Result("marks", line, "cat ready.png")
        Claim("Many", line, len, at_least=1, published="Some")
        Paper()
    """
    paper("See @fig:marks: {{verdicts}}.\n\nIt has {{size}} marks.\n\n![Marks.](Fig/marks)", flow)
    shell("scons html pdf")
    words = Page(folder / "paper.html").text
    assert words.count("needs public data") == 3
    assert "It has" not in words


def test_a_document_that_is_not_ours_is_neither_replaced_nor_cleaned(paper, shell, folder):
    paper("Words.", "Paper()")
    (folder / "paper.pdf").write_bytes(b"%PDF the original")
    assert "was not made by this flow" in shell("scons pdf", status=2).stderr
    shell("scons -c")
    assert (folder / "paper.pdf").read_bytes() == b"%PDF the original"


def test_a_new_paper_builds_at_once_and_replaces_nothing(flows, shell, folder):
    shell("imagewave newpaper 'my paper' && cd 'my paper' && scons -j2 html pdf lock && scons test")
    assert "velocityof2.00km/s" in words_of(folder / "my paper/paper.pdf")
    (folder / "my paper/SConstruct").unlink()
    assert "already has paper.md" in shell("imagewave newpaper 'my paper'", status=1).stderr
    assert not (folder / "my paper/SConstruct").exists()


FORMULAS = {
    r"\frac12 x_{i}^2": "<mfrac><mn>1</mn><mn>2</mn></mfrac><msubsup><mi>x</mi>",
    r"a - b'": "<mo>−</mo><msup><mi>b</mi><mrow><mo>′</mo>",
    r"\mathbf{v}\mathrm{d}\mathcal L \mathbb R \boldsymbol\rho": "𝐯",
    r"\sum_{i=1}^n \int_0^1 \max_y \operatorname*{arg\,min}_v": "<munderover>",
    r"\begin{aligned} a &= b \\ &\le \sqrt[3]{c} \end{aligned}": '<mtd columnalign="right">',
    r"\begin{cases} 1 & x > 0 \\ \bigl| \hat p \bigr| & \text{if not} \end{cases}": "if\xa0not",
    r"\left. \begin{pmatrix} a, b & \bar c \\ \dot d & \vec e \end{pmatrix} \right|_0": "(</mo>",
    r"\underbrace{\overline{ab}}_{n} \binom nk \tfrac{\Omega}{\epsilon} 10^\circ \| x \|": "ϵ",
}


def test_formulas_are_set_in_both_forms(folder):
    for tex, part in FORMULAS.items():
        assert part in tostring(mathml(tex), "unicode")
    blocks = [Node("equation", text="(1)", math=mathml(tex)) for tex in FORMULAS]
    (folder / "a.pdf").write_bytes(_typst.pdf(Document(text("Title"), "", blocks), ""))
    assert all(part in words_of(folder / "a.pdf") for part in ("∑", "argmin", "ifnot", "≤", "Ω"))


@pytest.mark.parametrize("tex", ["{a", "a}", "a^", "a_1_2", r"\begin{foo}", r"\frac a", "\\"])
def test_a_broken_formula_is_refused(tex):
    with pytest.raises(iw.InputError, match="in the formula"):
        mathml(tex)
