"""Physical constants. SciPy has them too, but takes long to import."""

SPEED_OF_LIGHT = 299_792_458.0  # m/s
CUBE_COMMANDS = ("simulate", "inject", "cube")  # Those whose files are cubes. The last stands for Cube.save.
PATH_COLUMNS = ("east_m", "north_m", "east_mps", "north_mps")  # What a track or a true path has at each CPI.
