"""Build the benchmarks' cohorts and count tables from their public sources.

    python -m benchmarks.build_cohorts FOLDER [NAME ...]

Then set NETSPECTEST_DATA to FOLDER. Downloads stay in the loaders' cache, so a second run resumes.
A file that is used as published is checked by its SHA-256. A converted cohort is compared, by its
size and mean, with the copy on which the manual's figures were measured. docs/benchmark-data.md
gives each source's terms, and says which layouts are unconfirmed.
"""

import argparse
import shutil
import sys
from functools import partial
from pathlib import Path
from urllib.parse import quote

import numpy as np
import pandas as pd
import rdata
from scipy import io, signal

from benchmarks.cohorts import fisher_z
from data_loaders import load_abide
from data_loaders._cache import reading
from data_loaders._sources import GITHUB, RemoteFile, fetch
from netspectest import InputError
from netspectest._core.files import atomic_path

_SCHUBERT = "riffomonas/minimalR-raw_data/ea5f8a65813543510c31daea2b20eefb3e95f52d"
_ECAM = "biocore/gemelli/7e4516e8be281d61c14678e18e48d2579b57ba41/ipynb/tutorials/ECAM-Qiita-10249"
_HMP2 = "biobakery/Maaslin2/02ba5133bd20/inst/extdata"
_MICROBIOME = "microbiome/microbiome/497576a6380bbe2334c09086ae9fcc374da59fc7/data"
_EPILEPSY = (
    "yuifeng113/Feng-et-al.-Distinct-Thalamic-Functional-Connectivity-and-Volume-Patterns-Across-"
    "Focal-Epilepsies/3523b43b58f53b2da63fd3e1a563f8dd8f3c14ff"
)
_MICE = "graspologic-org/graspologic/v3.4.1/graspologic/datasets/mice"
_PUBERTY_TABLE = "BrainMapINB/Pubertal_Connectome/7d040480fcb9c890910032ac65b1612507b222f9"
_PUBERTY_ATLAS = "BrainMapINB/Puberty/03511e6b6262a5b944f876da78b29265ea6cd7db"
_PUBERTY_SCANS = "BrainMapINB/Puberty/7800280901c88a2cf7bb523ef3aae9731425cdac"
_EEG = "TomaszPazdziora/ADHD-EEG-classifier/21ecf9f79268c96c6765d2301afbba2021e8a1cc/children_db"
_SOIL = "evangorstein/fumigation_study/aabb80cd8213a6183a0418365fa125f27bfd50b2/data"

# Each study's files that are used as published: where each goes, its address and its SHA-256.
PUBLISHED = {
    "training": [
        (
            "cohorts/training.tsv",
            "carobellum/DegenerationConnectivity/1df1f2240e6190eb1c4712bf61cd82eaee70e98c/"
            "data/connectivity.tsv",
            "ea7bd4f0c6a05363b3f6b2fe3a07ad7d16606c2a9caf892dc03c29216e34535f",
        ),
    ],
    "schubert": [
        (
            "counts/schubert.shared",
            f"{_SCHUBERT}/schubert.shared",
            "51c8d59258b071545a0901e9eb4e3f81cc921f5643053b1375ec3b7bb43a4c3e",
        ),
        (
            "counts/schubert.metadata.tsv",
            f"{_SCHUBERT}/schubert.metadata.tsv",
            "768c4fb0a91685b251952233d0aab91e17ae4c94e07fdacfcf7b6fcea6c2d848",
        ),
        (
            "counts/schubert.cons.taxonomy",
            f"{_SCHUBERT}/schubert.cons.taxonomy",
            "8ace817861c6499d816b31abc3eae1455c98c7a664f81050b02c677a03690c8e",
        ),
    ],
    "ecam": [
        (
            "counts/ecam.biom",
            f"{_ECAM}/table.biom",
            "942587cced8fd706677ff425cb0332903262ac1a9acd6925f1d5e7f267e053dd",
        ),
        (
            "counts/ecam.metadata.tsv",
            f"{_ECAM}/metadata.tsv",
            "570275a05a679abb3c2d976dfc57628bf94a89aeed4313b36b4cbc47a93e6f9a",
        ),
        (
            "counts/ecam.taxonomy.qza",
            f"{_ECAM}/taxonomy.qza",
            "b5786ad7362f37a3de8e6ac28a8131aa1e4a6dff89a724077575fd5cf3b6c7c7",
        ),
    ],
    "hmp2": [
        (
            "counts/HMP2_taxonomy.tsv",
            f"{_HMP2}/HMP2_taxonomy.tsv",
            "c923f1d9d4ce8e7297e2a2043bcb0134f697730baaf12755f0d6c42914dd54b5",
        ),
        (
            "counts/HMP2_metadata.tsv",
            f"{_HMP2}/HMP2_metadata.tsv",
            "0dd3b50539e5cff9384fa6ca5a2bb21d40806580383dbbd24a2d82236c4b6984",
        ),
    ],
    "atlas1006": [
        (
            "counts/atlas1006.rda",
            f"{_MICROBIOME}/atlas1006.rda",
            "4c7330894b5559c7aa0e7b20cd5c17e43d300e503115a071882dbaa952046a0e",
        ),
    ],
    "dietswap": [
        (
            "counts/dietswap.rda",
            f"{_MICROBIOME}/dietswap.rda",
            "1d40f07dc0c8c0f2f56cadadddbb44882a5915456a202ed74309edce3b9ed573",
        ),
    ],
    "bees": [
        (
            "counts/seqtab_nochim.rds",
            "mlwarren20/ume_bee_analysis/5633197b6f4ca22e1b17162b2f32e2d18281d278/"
            "seqtab_nochim.rds",
            "d7d2b82086e1fc38bc8c43c788cc1d7cbe284ddcd763c06000be8cacc1a09c2d",
        ),
    ],
    "metaphlan": [
        (
            "counts/metaphlan2_merged.txt",
            "JiaxingCui/Tongue-coating-and-gastric-fluid-analysis/"
            "edfaf2073200e55d774b9b6b4ea3beb32a369d31/merged_abundance_table.txt",
            "3009f724012022ad498f1f5f6e20da146e33ca3a111a2b341065ba4da97ad053",
        ),
    ],
    "ibs": [
        (
            "counts/ibs_labus.rds",
            "gveran22/NetworkAnalysis-MetaIBS/f381fd614e3d/data/physeq_labus.rds",
            "54c1e19098cdc9a4ee6661a11fbb5c58df7d0d63ba04e433216cbda02ea94b6f",
        ),
    ],
}

# The source has series for 217 children. The benchmarks' cohort is these 206.
EPILEPSY_SUBJECTS = [
    f"sub{k:03}"
    for k in range(1, 218)
    if k not in (22, 31, 54, 66, 74, 76, 108, 115, 159, 185, 187)
]
EEG_SUBJECTS = {
    "ADHD": "v10p v12p v14p v15p v173 v177 v179 v181 v183 v18p v190 v196 v198 v19p v1p v200 "
    "v204 v206 v209 v20p v213 v215 v219 v21p v227 v22p v231 v234 v236 v238 v244 v246 "
    "v24p v250 v254 v25p v263 v265 v270 v274 v279 v27p v284 v286 v288 v28p v29p v30p "
    "v31p v32p v33p v34p v35p v36p v37p v38p v39p v3p v40p v6p v8p ",
    "Control": "v107 v108 v109 v110 v111 v112 v113 v114 v115 v116 v117 v118 v120 v121 v123 v125 "
    "v127 v129 v131 v133 v134 v138 v140 v143 v147 v149 v151 v297 v298 v299 v300 v302 "
    "v303 v304 v305 v306 v307 v308 v309 v310 v41p v42p v43p v44p v45p v46p v47p v48p "
    "v49p v50p v51p v52p v53p v54p v55p v56p v57p v58p v59p v60p ",
}
EEG_RATE, EEG_SECONDS, EEG_ORDER = 128, 62, 5
EEG_BANDS = {
    "delta": (1, 4),
    "theta": (4, 8),
    "alpha": (8, 13),
    "beta": (13, 30),
    "gamma": (30, 45),
}

# The number of values, and their mean size, in the copies behind the manual's figures.
MEASURED_ON = {
    "abide": (10_726_100, 0.3133444),
    "mice": (1_758_272, 638.6394),
    "puberty": (4_756_092, 0.2744202),
    "epilepsy": (3_383_632, 0.2146381),
    "eeg": (262_086, 0.1544319),
    "soil": (126_720, 39.01888),
}


def _get(study, addresses, **known):
    """Download files of GitHub, each named by owner/repository/commit/path."""
    sources = []
    for address in addresses:
        _, _, _, path = address.split("/", 3)
        sources.append(RemoteFile(f"sources/{study}", path, f"{GITHUB}/{quote(address)}", **known))
    return fetch(sources, None, True)


def _write_table(table, file, **options):
    with atomic_path(file) as partial_file:
        table.to_csv(partial_file, sep="\t" if file.suffix == ".tsv" else ",", **options)


def _write_cohort(folder, name, meta, **arrays):
    with atomic_path(folder / f"cohorts/{name}.npz") as file, file.open("wb") as stream:
        np.savez_compressed(stream, **arrays)
    _write_table(meta, folder / f"cohorts/{name}.csv", index=False)


def copy_published(study, folder):
    for target, address, digest in PUBLISHED[study]:
        (file,) = _get(study, [address], sha256=digest)
        with atomic_path(folder / target) as copy:
            shutil.copyfile(file, copy)


def abide(folder):
    population = load_abide()
    meta = population.meta.rename(columns={"n_samples": "volumes"})
    meta = meta[["subject", "site", "group", "age", "sex", "iq", "motion", "volumes", "eyes"]]
    edges = population.to_edges().astype(np.float16)
    _write_cohort(folder, "abide", meta.round({"age": 1, "motion": 4}), edges=edges)
    return edges


def epilepsy(folder):
    (table,) = _get("epilepsy", [f"{_EPILEPSY}/subj_data.xlsx"], starts_with=b"PK")
    with reading(table, "the table of children"):
        people = pd.read_excel(table).set_index("conn_id").loc[EPILEPSY_SUBJECTS]
        groups = {"N": "Control", "T": "TLE", "F": "FLE", "P": "PQE"}
        meta = pd.DataFrame(
            {
                "subject": people.index,
                "group": [groups[code] for code in people["Focal"]],
                "age": people["age_fmri_years"].round(1),
                "sex": people["sex"],
            }
        )
    addresses = [f"{_EPILEPSY}/connectivity matrices/ind_ts_{s}.mat" for s in EPILEPSY_SUBJECTS]
    files, series = _get("epilepsy", addresses, starts_with=b"MATLAB"), {}
    for subject, file in zip(EPILEPSY_SUBJECTS, files, strict=True):
        with reading(file, "regions x volumes"):
            series[subject] = io.loadmat(file)["ind_ts"].T.astype(np.float16)
    _write_cohort(folder, "epilepsy", meta, **series)
    return np.concatenate([one.ravel() for one in series.values()])


def mice(folder):
    (table,) = _get("mice", [f"{_MICE}/participants.csv"], starts_with=b"participant_id")
    meta = pd.read_csv(table).rename(columns={"participant_id": "subject"})
    files = _get("mice", [f"{_MICE}/edgelists/{s}_ses-1_dti.edgelist" for s in meta["subject"]])
    matrices = np.zeros((len(files), 332, 332), np.uint32)
    for matrix, file in zip(matrices, files, strict=True):
        with reading(file, "a list of edges"):
            first, second, count = np.loadtxt(file).astype(int).T
            matrix[first, second] = matrix[second, first] = count
    edges = matrices[:, *np.triu_indices(332, 1)]
    _write_cohort(folder, "mice", meta, edges=edges)
    return edges


def puberty(folder):
    (table,) = _get("puberty", [f"{_PUBERTY_TABLE}/Phenotypic/phenotypic.csv"], starts_with=b"BIDS")
    (atlas,) = _get("puberty", [f"{_PUBERTY_ATLAS}/Atlas/P264/power264.csv"])
    names = {"BIDS.ID": "subject", "Session": "session", "Age": "age", "Sex": "sex"}
    names |= {"Coil": "coil", "FDRMS": "motion", "QC": "passed_qc", "PDS": "puberty"}
    meta = pd.read_csv(table)[list(names)].rename(columns=names).query("passed_qc == 1").round(3)
    addresses = [
        f"{_PUBERTY_SCANS}/Brain/noGSR/sub-{subject}/ses-{session}/pp150v_NIHPD_MNI_P264_ts.txt"
        for subject, session in zip(meta["subject"], meta["session"], strict=True)
    ]
    rows = []
    for file in _get("puberty", addresses):
        with reading(file, "volumes x regions"):
            rows.append(fisher_z(np.loadtxt(file)))
    edges = np.array(rows, np.float16)
    _write_cohort(folder, "puberty", meta, edges=edges)
    _write_table(pd.read_csv(atlas), folder / "cohorts/puberty_nodes.csv", index=False)
    return edges


def coherence(series):
    """Magnitude-squared coherence of samples x channels, as bands x channels x channels."""
    frequencies, values = signal.coherence(
        series.T[:, None], series.T[None], fs=EEG_RATE, nperseg=2 * EEG_RATE
    )
    bands = [(frequencies >= low) & (frequencies < high) for low, high in EEG_BANDS.values()]
    return np.array([values[..., band].mean(axis=-1) for band in bands]) * (
        1 - np.eye(series.shape[1])
    )


def granger(series):
    """Conditional Granger causality from row to column: the log ratio of residual variances."""
    series, n_channels = series - series.mean(axis=0), series.shape[1]
    now = series[EEG_ORDER:]
    past = np.hstack([series[EEG_ORDER - lag : -lag] for lag in range(1, EEG_ORDER + 1)])
    gram, products, total = past.T @ past, past.T @ now, (now**2).sum(axis=0)

    def residual(kept):
        fitted = np.linalg.lstsq(gram[np.ix_(kept, kept)], products[kept])[0]
        return total - (fitted * products[kept]).sum(axis=0)

    channel = np.arange(past.shape[1]) % n_channels
    without = np.array([residual(channel != source) for source in range(n_channels)])
    return np.log(without / residual(channel >= 0)) * (1 - np.eye(n_channels))


def eeg(folder):
    children = [(name, group) for group, names in EEG_SUBJECTS.items() for name in names.split()]
    addresses = [f"{_EEG}/{group}/{name}.mat" for name, group in children]
    recordings = []
    for file in _get("eeg", addresses, starts_with=b"MATLAB"):
        with reading(file, "samples x channels"):
            recordings.append(io.loadmat(file)[file.stem][: EEG_RATE * EEG_SECONDS].astype(float))
    meta = pd.DataFrame(children, columns=["subject", "group"]).replace("Control", "control")
    arrays = {
        "coherence": np.array(list(map(coherence, recordings)), np.float32),
        "granger": np.array(list(map(granger, recordings)), np.float32),
    }
    _write_cohort(folder, "eeg", meta, bands=list(EEG_BANDS), **arrays)
    return np.concatenate([values.ravel() for values in arrays.values()])


def _r_matrices(file, *names):
    """Read a workspace's matrices by name. rdata alone drops the shape of a matrix of text."""
    converter, found = rdata.conversion.SimpleConverter(), {}
    entry = rdata.parser.parse_data(file.read_bytes()).object
    while entry.info.type is rdata.parser.RObjectType.LIST:
        name, (matrix, entry) = converter.convert(entry.tag), entry.value
        if name in names:
            rows, columns = converter.convert(matrix.attributes)["dimnames"]
            values = np.asarray(converter.convert(matrix)).reshape(len(rows), -1, order="F")
            found[name] = pd.DataFrame(values, rows, columns)
    return [found[name] for name in names]


def _by_family(file):
    """Sum a DADA2 workspace's sequences to families, without those that have none."""
    with reading(file, "DADA2's seqtab.nochim and taxa"):
        counts, taxa = _r_matrices(file, "seqtab.nochim", "taxa")
        counts = counts.T.groupby(taxa["Family"]).sum().T.astype(int)
        counts.index = [f"Samp{int(name.rpartition('-')[2]):03}" for name in counts.index]
    return counts.sort_index().rename_axis(index="sample", columns=None)


def soil(folder):
    (table,) = _get("soil", [f"{_SOIL}/Fum_metadata_16s.csv"])
    with reading(table, "the table of samples"):
        meta = pd.read_csv(table).sort_values("samp_number")
    meta.index = pd.Index([f"Samp{k:03}" for k in meta["samp_number"]], name="sample")
    never = (meta["Time"] == "Day_0") | meta["Treatment"].str.startswith("Non-fumigated")
    meta["fumigation"] = np.select([never, meta["Time"] == "Day_10"], ["never", "recent"], "past")
    tables = {}
    for kind, path in (("16s", "16S/Fumigation_methyl_16s"), ("its", "ITS/Fumigation_methyl_ITS")):
        tables[kind] = _by_family(*_get("soil", [f"{_SOIL}/{path}.rdata"]))
        _write_table(tables[kind], folder / f"counts/soil_{kind}.tsv")
    _write_table(meta[["Time", "Treatment", "fumigation"]], folder / "counts/soil_metadata.tsv")
    return np.concatenate([table.to_numpy().ravel() for table in tables.values()])


BUILDERS = {build.__name__: build for build in (abide, epilepsy, mice, puberty, eeg, soil)}
BUILDERS |= {study: partial(copy_published, study) for study in PUBLISHED}


def compare_with_measured(name, values):
    """Say whether a converted cohort is the one behind the manual's figures."""
    size, mean = MEASURED_ON[name]
    found = np.nanmean(np.abs(values), dtype=float)
    if values.size == size and np.isclose(found, mean, rtol=1e-5, atol=0):
        return "built, with the size and mean of the copy behind the manual's figures"
    return (
        f"built, but it DIFFERS from the copy behind the manual's figures: {values.size:,} values "
        f"of mean size {found:.7g}, against {size:,} of {mean:.7g}"
    )


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(BUILDERS)}; all by default")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.names if name not in BUILDERS]:
        parser.error(f"{unknown[0]!r} is not one of {', '.join(BUILDERS)}")
    failed = []
    for name in options.names or BUILDERS:
        try:
            values = BUILDERS[name](options.folder)
        except InputError as error:  # one source that has moved should not cost the others
            failed.append(name)
            print(f"{name}: FAILED. {error}")
        else:
            print(f"{name}:", "copied" if values is None else compare_with_measured(name, values))
    if failed:
        print(f"Not built: {', '.join(failed)}.")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(main())
