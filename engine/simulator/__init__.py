"""An event-driven simulator of one gateway and its Class A devices.

`run.simulate_run(settings.Settings(...), seed)` is the way in. `network` lays out the devices,
`loop` takes their events in order of time, `device` and `gateway` hold the rules of either end,
and `radio` decides who survives an overlap. No equation is shared with the models.
"""
