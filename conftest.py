from hypothesis import settings

# The plugin collects suites/, so `pytest suites` runs every built-in case as a test.
pytest_plugins = ["rvaudit.pytest_plugin", "pytester"]

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")
