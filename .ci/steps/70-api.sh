python3 .ci/public_api.py --check
