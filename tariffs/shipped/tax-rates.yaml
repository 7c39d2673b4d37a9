# Consumption tax, national and local together, by the day it took effect.
1997-04-01: 0.05
2014-04-01: 0.08
2019-10-01: 0.10
