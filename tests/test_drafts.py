"""Which formulas a draft holds, and what qualifies them."""

import pytest

from driftwork.language import drafts


def squeezed(text):
    return "".join(text.replace("&", "").split())


def read(text, layout="latex"):
    return [
        (squeezed(e.text), [squeezed(x) for x in e.conditions], list(e.unread)) for e in drafts.entries(text, layout)
    ]


@pytest.mark.parametrize(
    ("tail", "conditions", "unread"),
    [
        (r"\quad\text{if }\sigma_1=\sigma_2", [r"\sigma_1=\sigma_2"], []),
        (r", \qquad \mbox{whenever $a=b$ and $c<1$.}", ["a=b", "c<1"], []),
        (r"\text{ provided that } a=b,\ c \le 1.", ["a=b", r"c\le1"], []),
        (r"\quad \text{if} \quad a=b \quad\text{and}\quad c=d", ["a=b", "c=d"], []),
        (" when sigma1 = sigma2 and p=1/2", ["sigma1=sigma2", "p=1/2"], []),
        (" (assuming a=b, c=d)", ["a=b", "c=d"], []),
        (r"\quad (\sigma_1=\sigma_2)", [r"\sigma_1=\sigma_2"], []),
        (r", \quad \sigma_1=\sigma_2", [r"\sigma_1=\sigma_2"], []),
        (r"&& \text{for } p \in (0,1)", [r"p\in(0,1)"], []),
        (r"\quad \forall p>0", ["p>0"], []),
        (r"\tag{if $a=b$}", ["a=b"], []),
        (r"\quad\text{as }\epsilon\to0 \text{ if } a=b", ["a=b"], []),
        (r"\quad\text{(by Theorem 1)}", [], []),
        (r"&&\text{by (3) and (4)}", [], []),
        (r"\quad\text{as $\epsilon\downarrow0$}.", [], []),
        (r"\quad\text{in the symmetric case}", [], ["in the symmetric case"]),
        (r"\quad\text{(symmetric case)}", [], ["symmetric case"]),
        (r"\quad\text{heuristically}", [], ["heuristically"]),
        (" for small loads", [], ["for small loads"]),
        (" approximately", [], ["approximately"]),
        (" if a=1 or a=2", [], ["if a=1 or a=2"]),
        (" unless a=1", [], ["unless a=1"]),
        (" only if a=1", [], ["only if a=1"]),
        (" if and only if a=1", [], ["if and only if a=1"]),
        (" for some a>1", [], ["for some a>1"]),
        (" by assuming symmetry", [], ["by assuming symmetry"]),
    ],
)
def test_remarks(tail, conditions, unread):
    expected = [("E[q_1]=x", conditions, unread)]
    assert read(rf"\[ E[q_1] = x{tail} \]") == expected
    assert read(f"E[q_1] = x{tail}", "lines") == expected


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        (r"\text{If } a=b \text{, then } E[q]=1", [("E[q]=1", ["a=b"], [])]),
        (r"\text{if } a=b,\ c=d, E[q]=1", [("E[q]=1", ["a=b", "c=d"], [])]),
        (r"\text{hence } E[q]=1 \text{ and } E[u]=2", [("E[q]=1", [], []), ("E[u]=2", [], [])]),
        (r"E[q]=1 \text{ if } a=b, \quad E[q]=2 \text{ if } a<b", [("E[q]=1", ["a=b"], []), ("E[q]=2", ["a<b"], [])]),
        (r"E[q] &= x && \text{by (3)} \\ &= y && \text{if } a=b", [("E[q]=x=y", ["a=b"], [])]),
        (r"E[q] &= x \\ &\text{where } a=b", [("E[q]=x", ["a=b"], [])]),
        (r"E[q] &= x \text{ if } \\ & a=b", [("E[q]=x", ["a=b"], [])]),
        (r"E[q]=\text{Cov}(a_1,a_2)+x_{\text{in}}", [(r"E[q]=\text{Cov}(a_1,a_2)+x_{\text{in}}", [], [])]),
        (r"E[q_i]=1 \text{ for } i=1,\dots,4 \text{ if } a=b", [(r"E[q_i]=1\quadi=1,\dots,4", ["a=b"], [])]),
        (
            r"E[q]=\begin{cases} 1, & \text{if } a=b, \\ 2 & a<b \\ 3 & \text{otherwise}. \end{cases}",
            [("E[q]=1", ["a=b"], []), ("E[q]=2", ["a<b"], []), ("E[q]=3", [], ["otherwise"])],
        ),
    ],
)
def test_rows_and_their_conditions(body, expected):
    assert read(rf"\begin{{align}} {body} \end{{align}}") == expected


@pytest.mark.parametrize(
    ("text", "context", "unread"),
    [
        (r"So $c=d$. If $a=b$, then \[x=1\] and $e=f$.", ("a=b",), ()),
        (r"We get \[x=1\] when $p=1/2$ and \(a<1\). If $c=d$, stop.", ("p=1/2", "a<1"), ()),
        (r"Suppose that $a=b$. Then, as $\epsilon\to0$, \[x=1.\] When $c=d$, stop.", ("a=b",), ()),
        ("Suppose that $a=b$.\n\nNow \\[x=1\\]", (), ()),
        (r"\[x=1\] unless $a=b$.", (), ("unless $a=b",)),
    ],
)
def test_the_sentence_around_a_display(text, context, unread):
    (entry,) = drafts.entries(text, "latex")
    assert (entry.context, tuple(x.rstrip("$") for x in entry.unread), entry.latex) == (context, unread, True)


def test_a_condition_on_the_next_line():
    assert read("E[q1] = 1\nif a = b\nE[q2] = 2", "lines") == [("E[q1]=1", ["a=b"], []), ("E[q2]=2", [], [])]
