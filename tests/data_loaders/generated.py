"""Simulated files in the layouts of the two data sets whose originals the tests do not have."""

import numpy as np
import pandas as pd

SUBJECTS = ("04799", "04820", "04847", "05675", "05680", "05710")


def write_cobre(file, *, labelled=True):
    """Write 124 simulated networks of 263 nodes as COBRE.data; return them and their labels."""
    import rdata

    rng = np.random.default_rng(0)
    labels = rng.permutation([1.0] * 54 + [-1.0] * 70)
    upper = np.triu(rng.normal(0, 0.2, (124, 263, 263)), 1)
    upper[labels == 1, :20, 20:40] += 0.3
    networks = upper + upper.transpose(0, 2, 1)
    columns = [networks[:, :j, j] for j in range(263)]  # R's upper.tri: column by column
    data = {"X.cobre": np.concatenate(columns, axis=1), "Y.cobre": labels}
    if labelled:
        data["subject.label"] = np.arange(40000, 40124, dtype=np.int32)
    file.parent.mkdir(parents=True, exist_ok=True)
    rdata.write_rda(file, {"COBRE.data": data}, compression=None)
    return networks, labels


def small_layout():
    """Return made-up tables of trials and of the regions' voxels, like the real ones."""
    trials = [(0, "P", 13), (1, "P", 55)] + [(2, "P", 55), (3, "S", 54), (2, "S", 55)] * 2
    regions = [("LIFG", 1), ("LIFG", 2), ("LOPER", 1), ("LTRIA", 2), ("CALC", 3), ("SMA", 4)]
    return (
        pd.DataFrame(
            [(subject, *trial) for subject in SUBJECTS for trial in trials],
            columns=["subject", "cond", "firstStimulus", "len"],
        ),
        pd.DataFrame(
            [(subject, *voxel) for subject in SUBJECTS for voxel in regions],
            columns=["subject", "roi", "column"],
        ),
    )


def real_layout(data_dir):
    """Return the study's own tables of trials and of the regions' voxels."""
    names = ("trial_info.csv", "roi_columns.csv")
    return tuple(pd.read_csv(data_dir / "starplus" / n, dtype={"subject": str}) for n in names)


def write_starplus(folder, trials, voxels):
    """Write six subjects' files, and return the regions' signals in their task trials.

    CALC follows SMA while a picture is shown, and opposes it during a sentence. The signals are
    indexed by order and time. Other trials, and voxels of no region, hold large values.
    """
    rng = np.random.default_rng(0)
    names = sorted(set(voxels["roi"]) - {"LIFG"})
    signals = []
    for subject in SUBJECTS:
        own = voxels[voxels["subject"] == subject]
        info = trials[trials["subject"] == subject]
        plain = own[own["roi"] != "LIFG"]
        # Each voxel is its region's signal times a gain. Gains average 1 over exactly the region's
        # voxels, and are 0 in the few that belong to two regions.
        gains = rng.uniform(1, 3, len(plain)) * ~plain["column"].duplicated(keep=False)
        region = np.full(own["column"].max() + 1, len(names))
        gain = np.ones(len(region), np.float32)
        region[plain["column"] - 1] = pd.Index(names).get_indexer(plain["roi"])
        gain[plain["column"] - 1] = gains / gains.groupby(plain["roi"]).transform("mean")
        data = []
        for trial in info.itertuples():
            means = pd.DataFrame(rng.normal(size=(trial.len, len(names))), columns=names)
            sign = np.select([means.index < 16, means.index < 32], [1, -1])
            means["CALC"] += 3 * means["SMA"] * (sign if trial.firstStimulus == "P" else -sign)
            if trial.cond > 1:
                order = "PS" if trial.firstStimulus == "P" else "SP"
                signals.append(means.assign(subject=subject, order=order, time=means.index + 1))
            else:
                means *= 1000
            outside = rng.normal(0, 1000, trial.len)
            data.append(means.assign(outside=outside).to_numpy(np.float32)[:, region] * gain)
        write_subject(folder / f"data-starplus-{subject}-v7.mat", info, own, data)
    return pd.concat(signals).set_index(["order", "time"]).sort_index(kind="stable")


def write_subject(file, trials, voxels, data):
    """Write info (1 x trials struct), data (trials x 1 cell) and meta.rois (1 x regions struct)."""
    from scipy.io import savemat

    fields = [name for name in ("cond", "firstStimulus", "len", "sentence") if name in trials]
    rows = trials[fields].fillna("").itertuples(index=False, name=None)
    info = np.array([list(rows)], [(name, object) for name in fields])
    rois = np.empty((1, voxels["roi"].nunique()), [("name", object), ("columns", object)])
    for k, (name, columns) in enumerate(voxels.groupby("roi", sort=False)["column"]):
        rois[0, k] = name, columns.to_numpy(np.min_scalar_type(columns.max()))[None]
    cells = np.empty((len(data), 1), object)
    for k, images in enumerate(data):
        cells[k, 0] = images
    unlabelled = np.full((data[0].shape[1], 1), None)
    unlabelled.fill(np.empty((0, 0)))
    file.parent.mkdir(parents=True, exist_ok=True)
    savemat(file, {"info": info, "data": cells, "meta": {"rois": rois, "colToROI": unlabelled}})
