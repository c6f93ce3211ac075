-- The ledger of the object store. An object's name is entered before the object is written, and then is in
--   objects:loose   until a blob hash adopts it, with the time at which its writer counts as lost
--   HASH:objects    while that hash lives
--   objects:dead    until it has been deleted, with the time at which it was let go
-- The hash `objects` has this service's `place` in the store, and how many objects the blob hashes have
-- `held`. common.lua has the adopting and the letting go.

-- Returns the place, and the number of objects that are held.
function op.state()
  return call('HMGET', key('objects'), 'place', 'held')
end

-- Takes a new place, unless another process just has or objects are held. Returns the place in force.
function op.move(args)
  local place, held = unpack(op.state())
  if place and (place ~= args.old or tonumber(held or 0) > 0) then
    return place
  end
  even_when_full()
  call('HSET', key('objects'), 'place', args.new)
  return args.new
end

-- Enters the last of `names`, and gives the same writer's earlier ones more time unless they were swept.
function op.announce(args)
  even_when_full()
  for i, name in ipairs(args.names) do
    call('ZADD', key('objects', 'loose'), i < #args.names and 'XX' or 'NX', now + args.grace, name)
  end
end

-- Marks for deletion those of a finished writer's objects that no hash adopted.
function op.abandon(args)
  for _, name in ipairs(args.names) do
    if call('ZREM', key('objects', 'loose'), name) == 1 then
      call('ZADD', key('objects', 'dead'), now, name)
    end
  end
end

-- Returns up to `most` names of objects that are to be deleted now, after giving up on lost writers.
function op.due(args)
  op.abandon({ names = call('ZRANGEBYSCORE', key('objects', 'loose'), 0, now, 'LIMIT', 0, args.most) })
  local latest = math.max(now - args.retention, 0)
  return call('ZRANGEBYSCORE', key('objects', 'dead'), 0, latest, 'LIMIT', 0, args.most)
end

-- Strikes objects that have been deleted from the ledger.
function op.forget(args)
  call('ZREM', key('objects', 'dead'), unpack(args.names))
end
