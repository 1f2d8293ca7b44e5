# Ankle: positive is dorsiflexion (Ruiz Martinez, 2018).
E1: {joint: ankle, description: Neutral to dorsiflexion and back, steps: [20, 0]}
E2: {joint: ankle, description: Neutral to plantarflexion and back, steps: [-20, 0]}
E3: {joint: ankle, description: Sweeps between dorsiflexion and plantarflexion, steps: [20, -20]}
E4:
  joint: ankle
  description: Both directions, with a rest at neutral
  steps: [-20, {to_deg: 0, rest: true}, 20, {to_deg: 0, rest: true}]

# Knee: 0 is full extension (Cabrera Avila and Montes Fernandez, 2012). The study gives no move times, and a count only
# for the quadriceps.
mobility: {joint: knee, description: 0 to 40 degrees, steps: [40, 0], hold_s: 3, cycles: 10, move_s: 4, rest_s: 2}
quadriceps: {joint: knee, description: 0 to 60 degrees, steps: [60, 0], hold_s: 5, cycles: 20, move_s: 5, rest_s: 2}
adductors: {joint: knee, description: 0 to 90 degrees, steps: [90, 0], hold_s: 5, cycles: 10, move_s: 7, rest_s: 2}
flexors: {joint: knee, description: 0 to 110 degrees, steps: [110, 0], hold_s: 5, cycles: 10, move_s: 8, rest_s: 2}
