"""Names of symbols: how they are compared, and which are taken."""

import re

GREEK = frozenset(
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi "
    "chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega".split()
)
VALID = re.compile(r"[A-Za-z][A-Za-z0-9]*(?:_[A-Za-z0-9]+)*")
MAX_LENGTH = 24


def parts(name: str) -> tuple[str, ...]:
    """The stem and the subscripts. sigma1 and sigma_1 have the same parts, and are the same symbol."""
    head, *rest = name.split("_")
    stem = head.rstrip("0123456789")
    return (stem, *([head[len(stem) :]] if stem != head else []), *rest)


def is_reserved(name: str) -> bool:
    """Whether a name belongs to the unknowns: eps, q1, u2, y3."""
    stem, *indices = parts(name)
    if not indices:
        return stem in ("eps", "epsilon")
    return stem in ("q", "u", "y") and all(index.isdigit() for index in indices)


def split_unknowns(word: str) -> list[str]:
    """q1q2 as q1, q2. Any other word stays whole."""
    return re.findall(r"[quy]\d*", word) if re.fullmatch(r"(?:[quy]\d+)+[quy]?", word) else [word]
