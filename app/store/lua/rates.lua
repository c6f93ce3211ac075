-- Counts a request in its owner's minute. Returns the count, and the milliseconds that are left of it.
function op.count(args)
  even_when_full()
  local counter = key('rate', args.owner)
  local count = call('INCR', counter)
  if count == 1 then
    call('PEXPIRE', counter, 60000)
  end
  return { count, call('PTTL', counter) }
end
