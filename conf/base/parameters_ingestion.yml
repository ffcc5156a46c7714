ingestion:
  reference: recorded  # Keep the files' reference where they share one (recorded), or always re-reference to the average.
  channels: []  # The channels to use; when empty, those that nearly everyone has.
  channel_missing_share: 0.2  # A channel is left out for everyone when more than this share of people lack it.
  max_interpolated_share: 0.15  # A recording that lacks more than this share of the channels is excluded.
  dead_time_share: 0.2  # A channel that is flat or NaN for this share of the time is dead; shorter lapses are cut out.
  dead_amplitude_ratio: 0.02  # A channel below this fraction of the other channels' amplitude is dead.
  flat_seconds: 0.25  # One value repeated for this long, and for at least 16 samples, is a flat stretch.
  min_stretch_seconds: 2.0  # Usable stretches shorter than this are dropped.
  min_sfreq: 90  # A recording sampled more slowly, in Hz, is excluded, as it cannot hold the gamma band.
  min_amplitude_uv: 0.5  # A smaller standard deviation within a typical second is reported as implausible.
  max_amplitude_uv: 500  # A larger standard deviation within a typical second is reported as implausible.
  min_spatial_order: 0.4  # Labels are in doubt where likeness between channels follows their nearness with a lower correlation.
  misplaced_channels: warn  # Keep such a recording, without whatever rests on positions (warn), or leave it out (exclude).
  share_pass_band: true  # Use only frequencies that the filters of nearly every recording pass, and exclude a few much narrower ones.
  loud_ratio: 5  # A second or a channel with this many times the usual amplitude counts as loud in the account.

rest:
  select: awake  # `awake` analyses only the waking rest of each recording; `all` analyses the whole file.

cleaning:
  method: standard  # `standard` takes out eye movements, the heartbeat, muscle, bad channels and loud stretches, alike for everyone; `none` leaves the signal as recorded.
