import os
import tempfile

from hypothesis import HealthCheck, settings
from public_data import DATA

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

# The public data was found before the cache moves, and scripts and commands look there too.
os.environ["PYOMO_GAS_DATA"] = str(DATA)
# The ledger of our own outputs is kept in the user's cache, which the tests leave alone.
_CACHE = tempfile.TemporaryDirectory()
os.environ["XDG_CACHE_HOME"] = _CACHE.name
