"""The package's logger, which says what was chosen and what it achieved. It has no handler."""

import logging

logger = logging.getLogger("nx_topodesign")
