"""A high-pressure trip: does it reach SIL 2, and how seldom may it be tested?

Three transmitters watch a vessel. When two of them see a high pressure, either of two logic solvers
closes two valves in series, and one closed valve is enough. The function fails if any of these
three groups does. Rates are per hour, and the figures are made up for the example.

    python examples/sif.py [sawtooth.png]
    relkit pfd examples/sif.py
"""

import sys

import relkit as rk
from relkit.library import Channel, SafetyFunction, VotedGroup

# Everything is proof tested once a year. As a Param, the interval stays a symbol in the formulas.
T = rk.Param("T", 8760)

# Diagnostics find the part `dc` of the dangerous failures at once; the rest wait for a proof test.
# Safe failures cause spurious trips. The type and the systematic capability each cap the SIL.
pt = Channel("pt", lambda_d=1.5e-6, dc=0.8, lambda_s=1e-6, t1=T, mttr=8, kind="B", sc=3)
plc = Channel("plc", lambda_d=2e-6, dc=0.99, lambda_s=2e-6, t1=T, mttr=8, kind="B", sc=3)
valve = Channel("valve", lambda_d=2.5e-6, lambda_s=1.5e-6, t1=T, mttr=24, kind="A", sc=3)

# Redundancy is no defence against the part `beta` of failures that strikes all channels together.
sensors = VotedGroup("sensors", vote="2oo3", channels=pt.copies(3), beta=0.1, beta_d=0.05)
logic = VotedGroup("logic", vote="1oo2", channels=plc.copies(2), beta=0.02, beta_d=0.01)
valves = VotedGroup("valves", vote="1oo2", channels=valve.copies(2), beta=0.1)
trip = SafetyFunction("trip", parts=[sensors, logic, valves])

model = rk.Model(trip)
top = "trip.unavailable"

if __name__ == "__main__":
    result = trip.assess()
    print(result)

    # The valves have no diagnostics, so their common cause, βλT/2, takes most of the budget.
    longest = result.pfd.solve(T, sil=2)
    print(f"\nPFDavg stays within SIL 2 up to a proof test interval of {int(longest):,} hours.")

    if len(sys.argv) > 1:
        rk.plot(result).savefig(sys.argv[1])
