audit:
  threshold: 0.5  # A score at or above this calls a person a patient.
  confidence: 0.95  # Level of every interval; tests are made at one minus this.
