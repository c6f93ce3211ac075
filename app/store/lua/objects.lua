-- The ledger of the object store. An object's name is entered before the object is written, and then is in
--   objects:loose   until a blob hash adopts it, with the time at which its writer counts as lost
--   HASH:objects    while that hash lives
--   objects:dead    until it has been deleted, with the time at which it was let go
-- The hash `objects` has this service's `place` in the store, and how many objects the blob hashes have `held`.
-- common.lua has the adopting and the letting go.

function op.state()
  return call('HMGET', key('objects'), 'place', 'held')
end

-- Takes a new place, unless another process just has or objects are held. Returns the place in force.
function op.move(a)
  local place, held = unpack(op.state())
  if place and (place ~= a.old or tonumber(held or 0) > 0) then
    return place
  end
  even_when_full()
  call('HSET', key('objects'), 'place', a.new)
  return a.new
end

-- Enters the last of `names`, and gives the same writer's earlier ones more time unless they were swept.
function op.announce(a)
  even_when_full()
  for i, name in ipairs(a.names) do
    call('ZADD', key('objects', 'loose'), i < #a.names and 'XX' or 'NX', now + a.grace, name)
  end
end

-- A writer is done, and what no hash adopted is to be deleted.
function op.abandon(a)
  for _, name in ipairs(a.names) do
    if call('ZREM', key('objects', 'loose'), name) == 1 then
      call('ZADD', key('objects', 'dead'), now, name)
    end
  end
end

function op.due(a)
  op.abandon({ names = call('ZRANGEBYSCORE', key('objects', 'loose'), 0, now, 'LIMIT', 0, a.most) })
  return call('ZRANGEBYSCORE', key('objects', 'dead'), 0, math.max(now - a.retention, 0), 'LIMIT', 0, a.most)
end

function op.forget(a)
  call('ZREM', key('objects', 'dead'), unpack(a.names))
end
