"""What the prose of a draft supposes, and what it only mentions."""

import pytest

import driftwork as dw

TOTAL = r"\lim_{\epsilon\to0}\epsilon E[q_1+q_2]"  # 3/4 of the sum of the variances
ONES = r"$\sigma_1=\sigma_2=1$"
MODELS = {name: dw.load(name) for name in ("ad-hoc", "tandem", "switch-2x2-bernoulli", "switch-nxn")}
SUM = r"\lim_{\epsilon\to0}\epsilon E\sum_{ij}q_{ij}"


def verdicts(model, text, folder):
    (draft := folder / "draft.tex").write_text(text.replace("@S", TOTAL).replace("@1", ONES).replace("@N", SUM))
    claims = dw.check(MODELS[model], file=draft).claims
    return " ".join("unreadable" if claim.problem else claim.verdict for claim in claims if not claim.apart)


@pytest.mark.parametrize(
    ("expected", "text"),
    [
        ("proved", r"Let @1. Then \[@S=3/2.\]"),
        ("proved proved", r"Let @1. Then \[@S=3/2\] and \[2@S=3.\]"),
        ("proved", r"If $\sigma_i^2=1$ for all $i$, then \[@S=3/2.\]"),
        ("refuted", r"If $\sigma_i^2=1$ for all $i$, then \[@S=3.\]"),
        ("undecided", r"If $\sigma_i=1$, then \[@S=3/2.\]"),
        ("undecided", r"Let $\sigma_i=1$ for odd $i$. Then \[@S=3/2.\]"),
        ("undecided", r"\[@S=3/2\quad\text{if }\sigma_i=1\text{ for }i=1\]"),
        ("proved", r"\[@S=3/2\quad\text{if }\sigma_i=1\text{ for all }i\]"),
        ("refuted", r"Let $\lambda_i^{(\epsilon)}=(1-\epsilon)\nu_i$, $q=(q_1,q_2)$ and $V(q)=q_1^2$. Then \[@S=1\]"),
        ("refuted", r"Assume stability and recall that \[@S=1\]"),
        ("proved", r"\[@S=\frac34\sum_iv_i,\quad\text{where }v_i=\sigma_i^2\]"),
        ("proved", "$$@S=3/2$$\n\nif @1."),
        ("proved", r"Let $\sigma_i=\sigma$. Then \[@S=\frac32\sigma^2.\]"),
        ("refuted", r"We have\footnote{This was known when @1.} \[@S=3/2.\]"),
        ("refuted", r"\begin{figure}\caption{With @1}\end{figure} We have \[@S=3/2.\]"),
        ("refuted", r"We have \[@S=3/2\] for all variances, and in particular when @1."),
        ("undecided", r"Let @1. This is known. \section{More} We have \[@S=3/2.\]"),
        ("undecided", r"\begin{example}Let @1.\end{example}\begin{theorem}\[@S=3/2.\]\end{theorem}"),
        ("undecided", r"Even if @1 fails, \[@S=3/2.\]"),
        ("undecided", r"Substituting @1 gives \[@S=3/2.\]"),
        ("refuted", r"Substituting @1 gives \[@S=2.\]"),
        ("undecided", r"Assume that \[\sigma_1=\sigma_2=1.\] Then \[@S=3/2.\]"),
        ("undecided", r"If the arrivals are Poisson, then \[@S=1.\]"),
        ("undecided", r"\[@S=1\tag{Poisson case}\]"),
        ("proved refuted", r"Define \[\zeta=\sigma_1^2+\sigma_2^2.\] Then \[@S=\frac34\zeta\] and \[@S=\zeta.\]"),
        ("proved", "Let $\\zeta=\\sigma_1^2+\\sigma_2^2$.\n\n" + r"We get \[@S=\frac34\zeta.\]"),
        ("refuted", "Let $\\zeta=\\sigma_1^2+\\sigma_2^2$.\n\n" + r"We get \[@S=\zeta.\]"),
        ("undecided", r"Let $\zeta=\sigma_1^2$." + "\n\nMore words." * 300 + r"\[@S=\zeta.\]"),
        ("proved refuted", r"\[\underbrace{@S}_{=0}=\frac34(\sigma_1^2+\sigma_2^2)\]"),
        ("proved", r"$$@S$$ $$(12)$$ $$=\frac34(\sigma_1^2+\sigma_2^2)$$"),
        ("proved proved", r"\[\left\{\begin{aligned}H_{11}&=1\\H_{12}&=0\end{aligned}\right.\]"),
        ("proved refuted", r"\begin{equation}\begin{array}{lcl}H_{11}&=&1\\H_{12}&=&1\end{array}\end{equation}"),
    ],
)
def test_suppositions(expected, text, tmp_path):
    assert verdicts("ad-hoc", text, tmp_path) == expected


@pytest.mark.parametrize(
    ("model", "expected", "text"),
    [
        ("tandem", "proved", r"\[\label{a}\mathcal J:=\{1\}\] So \[\sum_{j\in\mathcal J}EQ_j=EQ_1\]"),
        ("tandem", "proved", "% driftwork: \\mathcal J := \\{1\\}\n" + r"\[\sum_{j\in\mathcal J}EQ_j=EQ_1\]"),
        ("tandem", "undecided", "Let $\\mathcal J=\\{1\\}$.\n\n" + r"So \[\sum_{j\in\mathcal J}EQ_j=EQ_1\]"),
        ("tandem", "undecided", "Let $N=EQ_1$.\n\n" + r"So \[N=\frac{\rho_1}{1-\rho_1}\]"),
        ("tandem", "undecided", r"Let $N$ be the mean number of jobs. Then \[N=\sum_i\frac{\rho_i}{1-\rho_i}\]"),
        ("tandem", "proved refuted", r"\[L=EQ_1=\frac{\rho_1}{1-\rho_1}.\] But \[L=EQ_1=\rho_1.\]"),
        ("switch-2x2-bernoulli", "undecided", r"\[Eq_1\ge1000\] holds for all $\epsilon\in(0,1)$."),
        ("switch-2x2-bernoulli", "undecided", r"With a load of $90\%$, \[Eq_1\le5\]"),
        ("switch-nxn", "proved", r"For $N=2$, \[@N=\frac34\|\sigma\|^2\]"),
        ("switch-nxn", "undecided", r"For the $2\times2$ switch, \[@N=\frac34\|\sigma\|^2\]"),
        ("switch-nxn", "undecided", r"For large switches, \[@N\approx\|\sigma\|^2\]"),
        ("switch-nxn", "undecided", r"\[@N\ge\frac34\|\sigma\|^2\quad\text{for all }N\ge1\]"),
    ],
)
def test_names_and_sizes(model, expected, text, tmp_path):
    assert verdicts(model, text, tmp_path) == expected


def test_a_deviation_without_a_label_may_be_the_servers():
    for name in ("sigma", "nu"):
        claim = rf"\sum_i\{name}_i^2=\sum_j\sigma_{{s_j}}^2"
        assert dw.check("load-balancing", claim).verdict == "undecided"
