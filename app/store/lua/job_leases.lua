-- The leases under which parts are worked on, and the job's clock, which runs only while one is held.

local MOST_ATTEMPTS = 5
-- Leases are renewed ten times in their length. Of a longer silence than this share, the rest is downtime.
local LONGEST_SILENCE = 0.2

-- Grants or renews the lease on a part, for `length` milliseconds.
local function grant(id, token, part, length)
  call('HSET', key('job', id, 'leases'), token, string.format('%d %d', part, now + length))
end

-- Returns the part that this token holds, or false if its lease is gone.
local function held_part(id, token)
  local lease = call('HGET', key('job', id, 'leases'), token)
  return lease and string.match(lease, '^%d+')
end

-- Adds to `ran` the time since the lease was last renewed. Parts that run side by side count once.
-- Returns the time that was added.
local function charge(id, token, lease)
  local renewed = string.match(call('HGET', key('job', id, 'leases'), token), '%d+$') - lease
  local ran, charged_at = get(id, 'ran', 'charged_at')
  local span = now - math.max(renewed, tonumber(charged_at) or 0)
  local added = math.floor(math.max(0, math.min(span, LONGEST_SILENCE * lease)))
  set(id, 'ran', (ran or 0) + added, 'charged_at', now)
  return added
end

-- Takes a part back. Only an attempt that died counts against it, or against the job's time.
local function revoke(id, token, died)
  local part = held_part(id, token)
  if not part then
    return
  end
  call('HDEL', key('job', id, 'leases'), token)
  call('HINCRBY', key('counters'), 'retries', 1)
  if died and call('HINCRBY', key('job', id), 'deaths:' .. part, 1) >= MOST_ATTEMPTS then
    local message = 'A part of this job ended its worker %d times. The usual cause is a lack of memory. '
      .. 'Give it fewer or shorter series, or give the workers more memory.'
    return finish(id, 'failed', notice('worker_lost', string.format(message, MOST_ATTEMPTS)))
  end
  local charged = call('HGET', key('job', id, 'scratch'), 'ran:' .. token)
  if charged and not died then
    set(id, 'ran', get(id, 'ran') - charged)
  end
  call('HDEL', key('job', id, 'scratch'), 'ran:' .. token)
  call('RPUSH', key('job', id, 'again'), part)
  join_line(id)
end
