"""This module defines the package's logger, which says what was chosen and what it achieved.

The logger has no handler of its own.
"""

import logging

logger = logging.getLogger("nx_topodesign")
