"""`ray start`, less its API server.

Even with the dashboard and usage statistics off, that process asks cloud metadata servers where it is and tells Ray's
makers that statistics are off. Tasks do not need it, and a test must not reach beyond this machine.
"""

from unittest.mock import patch

from ray.scripts.scripts import main

with patch("ray._private.node.Node.start_api_server"):
    main()
