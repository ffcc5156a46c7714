"""The works that the Methods text may cite."""

import re
from collections.abc import Iterable

# By the first author's surname and the year, in the order of the reference list.
_WORKS = {
    ("Bell", 2002): "Bell RM, McCaffrey DF. Bias reduction in standard errors for linear "
    "regression with multi-stage samples. Survey Methodology 2002;28:169–181.",
    ("Benjamini", 1995): "Benjamini Y, Hochberg Y. Controlling the false discovery rate: a "
    "practical and powerful approach to multiple testing. J R Stat Soc B 1995;57:289–300.",
    ("Benjamini", 2006): "Benjamini Y, Krieger AM, Yekutieli D. Adaptive linear step-up "
    "procedures that control the false discovery rate. Biometrika 2006;93:491–507.",
    ("Collins", 2024): "Collins GS, Moons KGM, Dhiman P, et al. TRIPOD+AI statement: updated "
    "guidance for reporting clinical prediction models that use regression or machine learning "
    "methods. BMJ 2024;385:e078378.",
    ("Cox", 1972): "Cox DR. Regression models and life-tables. J R Stat Soc B 1972;34:187–220.",
    ("DeLong", 1988): "DeLong ER, DeLong DM, Clarke-Pearson DL. Comparing the areas under two or "
    "more correlated receiver operating characteristic curves: a nonparametric approach. "
    "Biometrics 1988;44:837–845.",
    ("Donoghue", 2020): "Donoghue T, Haller M, Peterson EJ, et al. Parameterizing neural power "
    "spectra into periodic and aperiodic components. Nat Neurosci 2020;23:1655–1665.",
    ("Gramfort", 2013): "Gramfort A, Luessi M, Larson E, et al. MEG and EEG data analysis with "
    "MNE-Python. Front Neurosci 2013;7:267.",
    ("Hardstone", 2012): "Hardstone R, Poil SS, Schiavone G, et al. Detrended fluctuation "
    "analysis: a scale-free view on neuronal oscillations. Front Physiol 2012;3:450.",
    ("Harrell", 1982): "Harrell FE, Califf RM, Pryor DB, Lee KL, Rosati RA. Evaluating the yield "
    "of medical tests. JAMA 1982;247:2543–2546.",
    ("Haufe", 2014): "Haufe S, Meinecke F, Görgen K, et al. On the interpretation of weight "
    "vectors of linear models in multivariate neuroimaging. NeuroImage 2014;87:96–110.",
    ("Kantelhardt", 2002): "Kantelhardt JW, Zschiegner SA, Koscielny-Bunde E, Havlin S, Bunde A, "
    "Stanley HE. Multifractal detrended fluctuation analysis of nonstationary time series. "
    "Physica A 2002;316:87–114.",
    ("Kruskal", 1952): "Kruskal WH, Wallis WA. Use of ranks in one-criterion variance analysis. "
    "J Am Stat Assoc 1952;47:583–621.",
    ("Kursa", 2010): "Kursa MB, Rudnicki WR. Feature selection with the Boruta package. J Stat "
    "Softw 2010;36(11):1–13.",
    ("Li", 2018): "Li F, Morgan KL, Zaslavsky AM. Balancing covariates via propensity score "
    "weighting. J Am Stat Assoc 2018;113:390–400.",
    ("Mammone", 2014): "Mammone N, Morabito FC. Enhanced automatic wavelet independent component "
    "analysis for electroencephalographic artifact removal. Entropy 2014;16:6553–6572.",
    ("McInnes", 2018): "McInnes L, Healy J, Melville J. UMAP: uniform manifold approximation and "
    "projection for dimension reduction. arXiv:1802.03426, 2018.",
    ("Metzger", 2024): "Metzger M, Dukic S, McMackin R, et al. Functional network dynamics "
    "revealed by EEG microstates reflect cognitive decline in amyotrophic lateral sclerosis. "
    "Hum Brain Mapp 2024;45:e26536.",
    ("Mohseni", 2022): "Mohseni E, Moghaddasi SM. A hybrid approach for MS diagnosis through "
    "nonlinear EEG descriptors and metaheuristic optimized classification learning. "
    "Comput Intell Neurosci 2022;2022:5430528.",
    ("Mórocz", 2025): "Mórocz I, Jouzizadeh M, Ghaderi AH, et al. Brain states analysis of EEG "
    "predicts multiple sclerosis and mirrors disease duration and burden. Preprint, 2025.",
    ("Nadeau", 2003): "Nadeau C, Bengio Y. Inference for the generalization error. Mach Learn "
    "2003;52:239–281.",
    ("Nichols", 2002): "Nichols TE, Holmes AP. Nonparametric permutation tests for functional "
    "neuroimaging: a primer with examples. Hum Brain Mapp 2002;15:1–25.",
    ("Nolte", 2004): "Nolte G, Bai O, Wheaton L, Mari Z, Vorbach S, Hallett M. Identifying true "
    "brain interaction from EEG data using the imaginary part of coherency. Clin Neurophysiol "
    "2004;115:2292–2307.",
    ("Obuchowski", 1997): "Obuchowski NA. Nonparametric analysis of clustered ROC curve data. "
    "Biometrics 1997;53:567–578.",
    ("Pascual-Marqui", 1995): "Pascual-Marqui RD, Michel CM, Lehmann D. Segmentation of brain "
    "electrical activity into microstates: model estimation and validation. IEEE Trans Biomed "
    "Eng 1995;42:658–665.",
    ("Perrin", 1989): "Perrin F, Pernier J, Bertrand O, Echallier JF. Spherical splines for scalp "
    "potential and current density mapping. Electroencephalogr Clin Neurophysiol 1989;72:184–187.",
    ("Prokhorenkova", 2018): "Prokhorenkova L, Gusev G, Vorobev A, Dorogush AV, Gulin A. "
    "CatBoost: unbiased boosting with categorical features. Adv Neural Inf Process Syst 2018;31.",
    ("Russo", 0): "Russo JS, Shiels TA, Lin CHS, John SE, Grayden DB. Decoding imagined movement "
    "in people with multiple sclerosis for brain-computer interface translation. Preprint.",
    ("Saremi", 2017): "Saremi S, Mirjalili S, Lewis A. Grasshopper optimisation algorithm: theory "
    "and application. Adv Eng Softw 2017;105:30–47.",
    ("Šidák", 1967): "Šidák Z. Rectangular confidence regions for the means of multivariate normal "
    "distributions. J Am Stat Assoc 1967;62:626–633.",
    ("Van Calster", 2019): "Van Calster B, McLernon DJ, van Smeden M, Wynants L, Steyerberg EW. "
    "Calibration: the Achilles heel of predictive analytics. BMC Med 2019;17:230.",
    ("Vidaurre", 2018): "Vidaurre D, Hunt LT, Quinn AJ, et al. Spontaneous cortical activity "
    "transiently organises into frequency specific phase-coupling networks. Nat Commun "
    "2018;9:2987.",
    ("Wegner", 2018): "von Wegner F, Laufs H. Information-theoretical analysis of EEG microstate "
    "sequences in Python. Front Neuroinform 2018;12:30.",
    ("Welch", 1967): "Welch PD. The use of fast Fourier transform for the estimation of power "
    "spectra: a method based on time averaging over short, modified periodograms. IEEE Trans "
    "Audio Electroacoust 1967;15:70–73.",
    ("Yperman", 2020): "Yperman J, Becker T, Valkenborg D, et al. Machine learning analysis of "
    "motor evoked potential time series to predict disability progression in multiple sclerosis. "
    "BMC Neurol 2020;20:105.",
}
_OTHERS = r"( et al\.| and others|(, [\w-]+)* and [\w-]+)"


def cited_works(texts: Iterable[str]) -> list[str]:
    """The references that the texts cite by author and year, in the order of the list."""
    text = " ".join(texts)
    return [
        reference
        for (author, year), reference in _WORKS.items()
        if author in text
        and re.search(rf"\b{author}{_OTHERS}" + (rf"?,? \(?{year}" if year else ""), text)
    ]
