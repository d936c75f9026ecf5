"""Stands for a simulator: it prints the angle of a damped pendulum at every tenth of a second.

usage: pendulum.py LENGTH DAMPING FIRST_ANGLE
"""

import math
import sys

STEP = 1e-4  # seconds

length, damping, angle = map(float, sys.argv[1:])
speed = 0.0
for _ in range(40):
    for _ in range(1000):
        speed -= STEP * (9.81 / length * math.sin(angle) + damping * speed)
        angle += STEP * speed
    print(f"{angle:.8f}")
