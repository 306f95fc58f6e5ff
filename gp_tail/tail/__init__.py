"""Exceedances, the MLE, its covariance and the adjustment, in plain NumPy."""
