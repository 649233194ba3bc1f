"""Tables of nurses by days, as wards keep their rosters, leave and wishes.

`sheets.read_grid` finds what each nurse has on each day: by `layout` if the days run across, and
by `downward` if they run down. Both have `headings` tell which cells head a day, and `days` which
day each of them means. `codes` says what the text in a cell stands for.
"""
