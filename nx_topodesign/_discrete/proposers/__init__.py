"""The ways in which a round chooses the links of its pool, where there are too many for one."""
