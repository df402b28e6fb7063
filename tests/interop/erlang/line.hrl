-record(line, {context = 0 :: non_neg_integer(),
               hook = on :: on | off,
               mode = inactive :: atom(),
               signals = [] :: [string()],
               %% The id of the Events descriptor, and its events. That of `dd/ce' holds its digit map.
               request :: non_neg_integer() | undefined,
               events = #{} :: #{string() => string() | armed},
               digit_maps = #{} :: #{string() => string()}}).
