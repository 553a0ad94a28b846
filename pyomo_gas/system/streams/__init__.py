"""The temperature and the blend that a state's flows carry through a network."""
