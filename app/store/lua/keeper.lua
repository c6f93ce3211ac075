-- What the keeper of each worker does: renew its pool's leases, and take its turn at the sweep.

local MOST_EXPIRED_A_CALL = 200

-- Records a worker's sign of life. Renews the leases in `held`, gives up those in `lost`, and returns the
-- tokens that are no longer wanted.
function op.beat(args)
  even_when_full()
  -- After a silence of all workers Redis may have been away, so every lease gets time to be renewed.
  local last = call('HGET', key('pulse'), 'last')
  if not last or now - last > args.lease / 2 then
    call('HSET', key('pulse'), 'steady_since', now)
  end
  call('HSET', key('pulse'), 'last', now)
  call('ZREMRANGEBYSCORE', key('workers'), 0, now)
  call('ZADD', key('workers'), now + args.lease, args.worker)
  for _, lease in ipairs(args.lost) do
    revoke(lease.id, lease.token, lease.died)
  end
  local unwanted = {}
  for _, lease in ipairs(args.held) do
    local part = held_part(lease.id, lease.token)
    if part then
      local added = charge(lease.id, lease.token, args.lease)
      call('HINCRBY', key('job', lease.id, 'scratch'), 'ran:' .. lease.token, added)
    end
    if part and not overdue(lease.id, args.slack) then
      grant(lease.id, lease.token, part, args.lease)
    else
      table.insert(unwanted, lease.token)
    end
  end
  return unwanted
end

-- Takes the turn to sweep. Returns 0 if another keeper has swept within so many `milliseconds`.
function op.lock(args)
  if math.abs(now - (call('HGET', key('pulse'), 'swept') or 0)) < args.milliseconds then
    return 0
  end
  even_when_full()
  call('HSET', key('pulse'), 'swept', now)
  return 1
end

-- Takes back leases that ran out, and puts in line the jobs that version 0.1.0 left.
function op.sweep(args)
  even_when_full()
  local last, steady_since = unpack(call('HMGET', key('pulse'), 'last', 'steady_since'))
  local steady = last and now - last <= args.lease / 2 and now - steady_since > args.lease
  for _, id in ipairs(args.ids) do
    local leases = steady and call('HGETALL', key('job', id, 'leases')) or {}
    for i = 1, #leases, 2 do
      if tonumber(string.match(leases[i + 1], '%d+$')) < now then
        revoke(id, leases[i], true)
      end
    end
    if is_active(id) and claimable(id) > 0 then
      join_line(id)
    end
  end
end

-- Counts the messages to send to a lane in which jobs wait, in place of lost ones.
function op.lacking(args)
  return has_line(args.lane) and messages_lacking(args.lane) or 0
end

-- Removes some of the jobs that have expired, and returns how many.
function op.expire()
  local ids = call('ZRANGEBYSCORE', key('expiry'), 0, now, 'LIMIT', 0, MOST_EXPIRED_A_CALL)
  for _, id in ipairs(ids) do
    even_when_full()
    remove(id)
  end
  return #ids
end

-- Counts the pool processes of the workers that are alive.
function op.slots()
  return live_slots()
end
