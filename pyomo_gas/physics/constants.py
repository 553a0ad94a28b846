"""Physical constants, at the precision that the published results use."""

GAS_CONSTANT = 8.314  # J/(mol K)
AIR_MOLAR_MASS = 0.02896  # kg/mol
GRAVITY = 9.81  # m/s²
ATMOSPHERE = 101_325.0  # Pa
BAR = 1e5  # Pa
PSI = 6894.757293168361  # Pa
