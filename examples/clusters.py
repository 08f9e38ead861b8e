"""From a DataFrame of rides to clusters of routes, and to the travel times along the busiest one by hour.

gtrss generate --trajectories 2000 --out out/rides
python examples/clusters.py out/rides/data.csv
"""

import sys

import pandas as pd
from sklearn.cluster import DBSCAN

import gtrss

rides = pd.read_csv(sys.argv[1])
index = gtrss.Index(rides)

# Rides that stay within 400 m of each other, from end to end, take the same route.
distances = gtrss.pairwise(index, metric="frechet")
clusters = pd.Series(DBSCAN(eps=400, min_samples=3, metric="precomputed").fit_predict(distances), index=index.ids)
sizes = clusters[clusters >= 0].value_counts()
print(f"{len(sizes)} routes; the busiest has {sizes.iloc[0]} rides")

# The ride that is nearest to the others of its cluster stands for their route.
members = (clusters == sizes.index[0]).to_numpy()
typical = clusters.index[members][distances[members][:, members].sum(axis=1).argmin()]

# Any ride that goes along the middle of that route counts, wherever it starts and ends.
passes = index.passes(query_id=typical, query_range=(20, 70), tolerance=80)
hours = pd.to_datetime(passes.start_time, unit="s").dt.hour.rename("hour")
print(passes.groupby(hours).duration.agg(["count", "median"]))
