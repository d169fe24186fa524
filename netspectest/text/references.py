"""The works that a methods paragraph can cite."""

_WORKS = {
    "Aitchison, 1982": (
        "Aitchison J (1982). The statistical analysis of compositional data. Journal of the Royal "
        "Statistical Society, Series B 44(2):139-177."
    ),
    "Baggio et al., 2018": (
        "Baggio HC, Abos A, Segura B, et al. (2018). Statistical inference in brain graphs using "
        "threshold-free network-based statistics. Human Brain Mapping 39(6):2289-2302."
    ),
    "Benjamini and Hochberg, 1995": (
        "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and "
        "powerful approach to multiple testing. Journal of the Royal Statistical Society, Series B "
        "57(1):289-300. doi:10.1111/j.2517-6161.1995.tb02031.x"
    ),
    "Blanchard et al., 2020": (
        "Blanchard G, Neuvial P, Roquain E (2020). Post hoc confidence bounds on false positives "
        "using reference families. Annals of Statistics 48(3):1281-1303."
    ),
    "Blondel et al., 2008": (
        "Blondel VD, Guillaume JL, Lambiotte R, Lefebvre E (2008). Fast unfolding of communities "
        "in large networks. Journal of Statistical Mechanics 2008(10):P10008."
    ),
    "Chen et al., 2024": (
        "Chen L, Josephs N, Lin L, Zhou J, Kolaczyk ED (2024). A spectral-based framework for "
        "hypothesis testing in populations of networks. Statistica Sinica 34(1):87-110. "
        "netspectest follows its first preprint, arXiv:2011.12416v1."
    ),
    "De Santis et al., 2025": (
        "De Santis R, Goeman JJ, Hemerik J, Davenport S, Finos L (2025). Inference in generalized "
        "linear models with robustness to misspecified variances. Journal of the American "
        "Statistical Association 120(552):2762-2771. doi:10.1080/01621459.2025.2491775"
    ),
    "Friedman and Alm, 2012": (
        "Friedman J, Alm EJ (2012). Inferring correlation networks from genomic survey data. PLoS "
        "Computational Biology 8(9):e1002687."
    ),
    "Ghoshdastidar and von Luxburg, 2018": (
        "Ghoshdastidar D, von Luxburg U (2018). Practical methods for graph two-sample testing. "
        "Advances in Neural Information Processing Systems 31."
    ),
    "Harrell, 2015": "Harrell FE (2015). Regression Modeling Strategies, second edition. Springer.",
    "Holm, 1979": (
        "Holm S (1979). A simple sequentially rejective multiple test procedure. Scandinavian "
        "Journal of Statistics 6(2):65-70."
    ),
    "Liang and Zeger, 1986": (
        "Liang KY, Zeger SL (1986). Longitudinal data analysis using generalized linear models. "
        "Biometrika 73(1):13-22."
    ),
    "MacKinnon and White, 1985": (
        "MacKinnon JG, White H (1985). Some heteroskedasticity-consistent covariance matrix "
        "estimators with improved finite sample properties. Journal of Econometrics 29(3):305-325."
    ),
    "Ng et al., 2001": (
        "Ng AY, Jordan MI, Weiss Y (2001). On spectral clustering: analysis and an algorithm. "
        "Advances in Neural Information Processing Systems 14."
    ),
    "Ng et al., 2016": (
        "Ng B, Varoquaux G, Poline JB, Greicius M, Thirion B (2016). Transport on Riemannian "
        "manifold for connectivity-based brain decoding. IEEE Transactions on Medical Imaging "
        "35(1):208-216."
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
    "Rubinov and Sporns, 2010": (
        "Rubinov M, Sporns O (2010). Complex network measures of brain connectivity: uses and "
        "interpretations. NeuroImage 52(3):1059-1069."
    ),
    "Schäfer and Strimmer, 2005": (
        "Schäfer J, Strimmer K (2005). A shrinkage approach to large-scale covariance matrix "
        "estimation and implications for functional genomics. Statistical Applications in Genetics "
        "and Molecular Biology 4(1):32."
    ),
    "van den Heuvel et al., 2017": (
        "van den Heuvel MP, de Lange SC, Zalesky A, Seguin C, Yeo BTT, Schmidt R (2017). "
        "Proportional thresholding in resting-state fMRI functional connectivity networks and "
        "consequences for patient-control connectome studies: issues and recommendations. "
        "NeuroImage 152:437-449."
    ),
    "Wang et al., 2015": (
        "Wang L, Peng B, Li R (2015). A high-dimensional nonparametric multivariate test for mean "
        "vector. Journal of the American Statistical Association 110(512):1658-1669."
    ),
    "Westfall and Young, 1993": (
        "Westfall PH, Young SS (1993). Resampling-Based Multiple Testing: Examples and Methods for "
        "p-Value Adjustment. Wiley."
    ),
    "Wilson, 1927": (
        "Wilson EB (1927). Probable inference, the law of succession, and statistical inference. "
        "Journal of the American Statistical Association 22(158):209-212. "
        "doi:10.1080/01621459.1927.10502953"
    ),
    "Wilson, 2019": (
        "Wilson DJ (2019). The harmonic mean p-value for combining dependent tests. Proceedings of "
        "the National Academy of Sciences 116(4):1195-1200."
    ),
    "Winkler et al., 2014": (
        "Winkler AM, Ridgway GR, Webster MA, Smith SM, Nichols TE (2014). Permutation inference "
        "for the general linear model. NeuroImage 92:381-397. doi:10.1016/j.neuroimage.2014.01.060"
    ),
    "Winkler et al., 2015": (
        "Winkler AM, Webster MA, Vidaurre D, Nichols TE, Smith SM (2015). Multi-level block "
        "permutation. NeuroImage 123:253-268."
    ),
    "Winkler et al., 2016": (
        "Winkler AM, Webster MA, Brooks JC, Tracey I, Smith SM, Nichols TE (2016). Non-parametric "
        "combination and related permutation tests for neuroimaging. Human Brain Mapping "
        "37(4):1486-1511."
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
        self._data: dict[str, None] = {}

    def __call__(self, author: str) -> str:
        """Return the citation in brackets, such as '(Holm, 1979)'."""
        (key,) = (key for key in _WORKS if key.startswith(author))
        self._used.add(key)
        return f"({key})"

    def data(self, citation: str) -> str:
        """Add the credit of a data set, as its owner wrote it, and return it for a sentence."""
        self._data[citation] = None
        return citation.rstrip(". ")

    def cited(self) -> list[str]:
        """Return the full references, in alphabetical order, and then the data's."""
        return [_WORKS[key] for key in sorted(self._used, key=str.lower)] + list(self._data)
