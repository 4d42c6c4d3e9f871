"""The MATLAB with which .mod files calibrate. It is interpreted here, and never executed."""
