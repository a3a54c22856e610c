# The timeline page, in Debian's Chromium.
pytest -q -p no:cacheprovider tests/page
