"""The reputation system of Huang, Kanhere and Hu (MSWiM 2010), and the baselines of that paper."""
