"""The geometry and colours of the pictures, which the plots and the report both draw from."""
