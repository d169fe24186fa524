"""The works that a methods paragraph can cite."""

_WORKS = {
    "Benjamini and Hochberg, 1995": (
        "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and "
        "powerful approach to multiple testing. Journal of the Royal Statistical Society, Series B "
        "57(1):289-300. doi:10.1111/j.2517-6161.1995.tb02031.x"
    ),
    "Chen et al., 2020": (
        "Chen L, Josephs N, Lin L, Zhou J, Kolaczyk ED (2020). A spectral-based framework for "
        "hypothesis testing in populations of networks. arXiv:2011.12416"
    ),
    "Ghoshdastidar and von Luxburg, 2018": (
        "Ghoshdastidar D, von Luxburg U (2018). Practical methods for graph two-sample testing. "
        "Advances in Neural Information Processing Systems 31."
    ),
    "Holm, 1979": (
        "Holm S (1979). A simple sequentially rejective multiple test procedure. Scandinavian "
        "Journal of Statistics 6(2):65-70."
    ),
    "Ng et al., 2001": (
        "Ng AY, Jordan MI, Weiss Y (2001). On spectral clustering: analysis and an algorithm. "
        "Advances in Neural Information Processing Systems 14."
    ),
    "Nichols and Holmes, 2002": (
        "Nichols TE, Holmes AP (2002). Nonparametric permutation tests for functional "
        "neuroimaging: a primer with examples. Human Brain Mapping 15(1):1-25."
    ),
    "Phipson and Smyth, 2010": (
        "Phipson B, Smyth GK (2010). Permutation p-values should never be zero: calculating exact "
        "p-values when permutations are randomly drawn. Statistical Applications in Genetics and "
        "Molecular Biology 9(1):39. doi:10.2202/1544-6115.1585"
    ),
    "Wilson, 1927": (
        "Wilson EB (1927). Probable inference, the law of succession, and statistical inference. "
        "Journal of the American Statistical Association 22(158):209-212. "
        "doi:10.1080/01621459.1927.10502953"
    ),
    "Winkler et al., 2014": (
        "Winkler AM, Ridgway GR, Webster MA, Smith SM, Nichols TE (2014). Permutation inference "
        "for the general linear model. NeuroImage 92:381-397. doi:10.1016/j.neuroimage.2014.01.060"
    ),
    "Zalesky et al., 2010": (
        "Zalesky A, Fornito A, Bullmore ET (2010). Network-based statistic: identifying "
        "differences in brain networks. NeuroImage 53(4):1197-1207. "
        "doi:10.1016/j.neuroimage.2010.06.041"
    ),
    "Zhao et al., 2019": (
        "Zhao Z, Chen L, Lin L (2019). Change-point detection in dynamic networks via graphon "
        "estimation. arXiv:1908.01823"
    ),
}


class References:
    """Cites works by their first author, and remembers which were cited."""

    def __init__(self) -> None:
        self._used: set[str] = set()

    def __call__(self, author: str) -> str:
        """Return the citation in brackets, such as '(Holm, 1979)'."""
        (key,) = (key for key in _WORKS if key.startswith(author))
        self._used.add(key)
        return f"({key})"

    def cited(self) -> list[str]:
        """Return the full references, in alphabetical order."""
        return [_WORKS[key] for key in sorted(self._used)]
