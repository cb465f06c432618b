"""TrustMeter (Christin et al.): Figs. 2-5 and the traffic shares."""
