"""Saves one made-up chip of each type in the ways that NumPy and pandas offer."""

import os
import sys

import numpy as np
import pandas as pd

os.chdir(sys.argv[1])
random = np.random.default_rng(1)


def truth(name, values):
    with open(name + ".truth", "w") as f:
        f.write(" ".join("%.3f" % v for v in np.ravel(values)))


def every_way(name, a):
    frame = pd.DataFrame(a)
    np.save(name + ".npy", a)
    np.save(name + "-fortran.npy", np.asfortranarray(a))
    if not name.startswith("crp"):
        np.savez(name + ".npz", a)
    np.savetxt(name + ".txt", a)
    np.savetxt(name + "-comma.txt", a, delimiter=",", header="made up")
    frame.to_csv(name + ".csv")
    frame.to_csv(name + "-no-index.csv", index=False)
    frame.to_csv(name + "-no-header.csv", header=False)
    frame.to_csv(name + "-german.csv", sep=";", decimal=",")
    frame.add_prefix("n").to_csv(name + "-named.tsv", sep="\t")
    frame.to_excel(name + ".xlsx")
    frame.to_json(name + "-refused.json")
    frame.to_pickle(name + "-refused.pkl")
    frame.to_csv(name + "-refused.csv.gz")
    holed = frame.astype(float)
    holed.iloc[2] = np.nan
    holed.to_csv(name + "-refused-nan.csv")
    holed.to_excel(name + "-refused-nan.xlsx")
    np.savetxt(name + "-refused-nan.txt", holed)
    with open(name + "-refused-print.txt", "w") as f:
        print(a, file=f)


ro = np.round(200 + 2 * random.normal(size=256) + 0.1 * random.normal(size=(6, 256)), 3)
truth("ro", ro)
every_way("ro-readouts", ro)
every_way("ro-cells", ro.T)
np.save("ro-big-endian.npy", ro.astype(">f8"))
np.savez_compressed("ro-two.npz", freq=ro, stamps=np.arange(6))
np.savez("ro-refused-two.npz", a=ro, b=ro)
np.save("ro-refused-cube.npy", ro.reshape(2, 3, 256))
np.save("ro-refused-objects.npy", ro.astype(object))
pd.DataFrame(ro).rename_axis(index="readout", columns="cell").stack().rename("value").to_csv("ro-long.csv")
ro.tofile("ro-refused.bin")

sram = (random.normal(size=512) + 0.15 * random.normal(size=(6, 512)) > 0).astype(int)
truth("sram", 2 * sram - 1)
packed = np.packbits(sram, axis=1, bitorder="little")
for name, a in ("int", sram), ("bool", sram > 0), ("bytes", packed):
    every_way("sram-readouts-" + name, a)
    every_way("sram-cells-" + name, a.T)
    os.remove("sram-readouts-%s-refused-print.txt" % name)  # short arrays are printed whole
    os.remove("sram-cells-%s-refused-print.txt" % name)
np.save("sram-signs.npy", 1 - 2 * sram.astype("i1"))
sram.tofile("sram-refused.bin")
pd.DataFrame({"run": range(6), "data": [r.tobytes().hex() for r in packed]}).to_csv("sram-hex.csv")
pd.DataFrame({"run": range(6), "data": sram.tolist()}).to_csv("sram-lists.csv")

challenges, responses = random.integers(2, size=(300, 64)), random.integers(2, size=300)
halves = [[sum(int(b) << i for i, b in enumerate(c[at : at + 32])) for at in (32, 0)] for c in challenges]
truth("crp", np.column_stack([halves, responses]))
every_way("crp-01", np.column_stack([challenges, responses]))
every_way("crp-signs", 1 - 2 * np.column_stack([challenges, responses]))
np.savez("crp-plain.npz", challenges=challenges > 0, responses=responses.astype("u1"))
np.savez("crp-pypuf.npz", challenges=(1 - 2 * challenges).astype("i1"), information=(1.0 - 2 * responses)[:, None, None])
np.savez("crp-refused-names.npz", X=challenges, y=responses)
words = ["".join(map(str, c)) for c in challenges]
for name, column in ("words", words), ("numbers", [int(w, 2) for w in words]), ("hex", [hex(int(w, 2)) for w in words]), ("lists", challenges.tolist()):
    pd.DataFrame({"challenge": column, "response": responses}).to_csv("crp-%s.csv" % name)
