"""ARTSense (Wang, Cheng, Mohapatra and Abdelzaher, 2014): trust in reports, and reputation without identity."""
