# %% [markdown]
# # When was the weather like this before?
#
# Jupytext and most editors open this file as a notebook. Run it in a folder that has the demo's `weather.csv`.
# The comments show what a user of STUMPY would call.

# %%
import pandas as pd

import shapedex

weather = pd.read_csv("weather.csv", index_col="date", parse_dates=True)
past, latest = weather[:-7], weather[-7:]

db = shapedex.open("data")
seattle = db["seattle"]
seattle.add(past, on_conflict="replace")

# %% [markdown]
# ## The months most like the cold spell of February 2014
#
# The distances are STUMPY's, and so is the zone round a hit in which no other may start. The first hit is the spell.

# %%
spell = past["temp_min"].truncate("2014-01-24", "2014-02-22")

# STUMPY: matches = stumpy.match(spell, past["temp_min"], max_distance=np.inf, max_matches=5)
#         dates = past.index[matches[:, 1].astype(int)]
hits = seattle.nearest(spell, k=5, in_text="temp_min", context=10)
print(hits.to_pandas()[["start", "from", "to", "distance"]])

# %%
# STUMPY: for _, start in matches: plt.plot(stumpy.core.z_norm(past["temp_min"].values[start:start + 30]))
hits.plot().figure.savefig("spells.png")

# %% [markdown]
# ## In degrees, and in all series at once

# %%
# STUMPY: {name: stumpy.match(spell, past[name], normalize=False, max_distance=20.0) for name in past}
print(seattle.nearest(spell, normalize=False, max_distance=20, k=100).to_pandas().groupby("text").size())

# %% [markdown]
# ## By shape
#
# How often did a series fall for four days and then rise for four? An index answers this, and STUMPY has no such call.

# %%
print(seattle.count_by_text([5, 4, 3, 2, 1, 2, 3, 4, 5]))

# %% [markdown]
# ## As new days come in

# %%
# STUMPY: stream = stumpy.stumpi(past["temp_min"], m=3), and then stream.update(value) for each new value
seattle.watch("dip", [2, 1, 2], in_text="temp_min")
events = seattle.events(after="now", wait=0)
seattle.append(latest)
print(events.to_pandas()[["watch", "from", "to"]])

# %%
db.close()
