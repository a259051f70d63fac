import sys
from pathlib import Path

# The server's launcher, the protocol and the certificates are those of the end-to-end tests.
sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "e2e"))
