-- A job's life. job:ID is the record, and beside it are
--   :scratch  what its stages hand on, until it ends
--   :results  its input, and what it keeps
--   :leases   token -> "part deadline", for the parts that are being worked on
--   :again    parts whose lease was lost
-- A job is a run of numbered parts. The stage in hand is parts `first` up to `stop`, of which those from
-- `next` on have never been claimed, and `done` counts all finished parts. A stage is either one lead part,
-- or the chunks of the job's spread number `passed`.

local MOST_ATTEMPTS = 5

local function get(id, ...)
  return unpack(call('HMGET', key('job', id), ...))
end

local function set(id, ...)
  call('HSET', key('job', id), ...)
end

local function is_active(id)
  return call('SISMEMBER', key('active'), id) == 1
end

local function claimable(id)
  local stop, next = get(id, 'stop', 'next')
  return stop - next + call('LLEN', key('job', id, 'again'))
end

local function live_slots()
  local slots = 0
  for _, worker in ipairs(call('ZRANGEBYSCORE', key('workers'), now, '+inf')) do
    slots = slots + string.match(worker, '%d+$')
  end
  return slots
end

local function notice(code, message)
  return cjson.encode({ code = code, message = message })
end

-- Removes a value's pieces from a shelf, and returns its size.
local function drop_value(shelf, name)
  local size, piece = call('HGET', shelf, name) or 0, 0
  while call('HDEL', shelf, name .. ':' .. piece) == 1 do
    piece = piece + 1
  end
  call('HDEL', shelf, name)
  return size
end

local function finish(id, status, error)
  local record = key('job', id)
  local owner, kind, ttl, started, webhook, bytes =
    get(id, 'owner', 'kind', 'ttl', 'started_at', 'webhook_url', 'bytes')
  set(id, 'status', status, 'finished_at', now, 'expires_at', now + ttl)
  if error then
    set(id, 'error', error)
  end
  call('UNLINK', key('job', id, 'scratch'), key('job', id, 'leases'), key('job', id, 'again'))
  if status == 'succeeded' then
    -- Its series stay for its charts. The whole spec, which may hold a matrix, has no further use.
    count_bytes(record, owner, -drop_value(key('job', id, 'results'), 'input'))
  else
    call('UNLINK', key('job', id, 'results'))
    count_bytes(record, owner, call('HSTRLEN', record, 'spec') - bytes)
    remove_dataset((string.gsub(id, '^job', 'ds')))
  end
  call('SREM', key('active'), id)
  call('SREM', key('active', owner), id)
  call('ZADD', key('expiry'), now + ttl, id)
  if webhook then
    call('ZADD', key('webhooks'), now, id)
  end
  local took = started and now - started or 0
  local bucket = math.max(0, math.ceil(math.log10(math.max(took, 1))) - 1)
  call('HINCRBY', key('counters'), table.concat({ 'ended', kind, status, bucket }, ' '), 1)
  call('HINCRBY', key('counters'), table.concat({ 'milliseconds', kind, status }, ' '), took)
  call('PUBLISH', key('ended'), id)
end

local function remove(id)
  if is_active(id) then
    finish(id, 'canceled')
  end
  local owner, bytes, idempotency = get(id, 'owner', 'bytes', 'idempotency')
  if owner then
    count_bytes(key('job', id), owner, -bytes)
    call('ZREM', key('jobs', owner), id)
  end
  if idempotency then
    call('HDEL', key('idempotency', owner), idempotency)
  end
  call('ZREM', key('expiry'), id)
  call('ZREM', key('webhooks'), id)
  call('UNLINK', key('job', id), key('job', id, 'results'))
end

local function overdue(id)
  local started, timeout = get(id, 'started_at', 'timeout')
  if started and now > started + timeout then
    local message = 'The job was still running after %g seconds. Raise timeout_seconds, or give it less work.'
    finish(id, 'failed', notice('timeout', string.format(message, timeout / 1000)))
    return true
  end
end

local function held_part(id, token)
  local lease = call('HGET', key('job', id, 'leases'), token)
  return lease and string.match(lease, '^%d+')
end

-- Takes a part back. Only an attempt that died counts against it.
local function revoke(id, token, died)
  local part = held_part(id, token)
  if not part then
    return
  end
  call('HDEL', key('job', id, 'leases'), token)
  call('HINCRBY', key('counters'), 'retries', 1)
  if died and call('HINCRBY', key('job', id), 'deaths:' .. part, 1) >= MOST_ATTEMPTS then
    local message = 'A part of this job ended its worker %d times, most often for lack of memory. '
      .. 'Give it less work, or the workers more memory.'
    return finish(id, 'failed', notice('worker_lost', string.format(message, MOST_ATTEMPTS)))
  end
  call('RPUSH', key('job', id, 'again'), part)
  set(id, 'sent_at', 0)
end

local function begin_stage(id, size, passed, chunked)
  local first = get(id, 'stop')
  set(id, 'first', first, 'next', first, 'stop', first + size, 'passed', passed, 'chunked', chunked)
end

function op.create(a)
  local record, results = key('job', a.id), key('job', a.id, 'results')
  local twin = a.idempotency and call('HGET', key('idempotency', a.owner), a.idempotency)
  local queued = call('SCARD', key('active', a.owner)) + 1
  local refusal = twin and { 'twin', twin }
    or queued > a.max_queued and { 'over_jobs', queued }
    or over_bytes(a, a.bytes)
  if refusal then
    call('UNLINK', results)
    return refusal
  end
  if not keep_shelf(results, a.fields) then
    return { 'lost' }
  end
  for name, value in pairs(a.record) do
    set(a.id, name, value)
  end
  set(a.id, 'format', FORMAT, 'owner', a.owner, 'status', 'queued', 'created_at', now, 'sent_at', now,
    'done', 0, 'stop', 0)
  begin_stage(a.id, 1, 0, 0)
  count_bytes(record, a.owner, a.bytes + #a.record.spec)
  call('HSET', key('job', a.id, 'scratch'), 'format', FORMAT)
  call('ZADD', key('jobs', a.owner), 0, a.id)
  call('SADD', key('active'), a.id)
  call('SADD', key('active', a.owner), a.id)
  if a.idempotency then
    set(a.id, 'idempotency', a.idempotency)
    call('HSET', key('idempotency', a.owner), a.idempotency, a.id)
  end
  return { 'created', now }
end

function op.cancel(a)
  if get(a.id, 'owner') == a.owner and is_active(a.id) then
    even_when_full()
    finish(a.id, 'canceled')
  end
end

function op.delete(a)
  if get(a.id, 'owner') ~= a.owner then
    return 0
  end
  even_when_full()
  remove(a.id)
  return 1
end

function op.claim(a)
  if not is_active(a.id) then
    return nil
  end
  even_when_full()
  if overdue(a.id) or claimable(a.id) == 0 then
    return nil
  end
  local version, done, dataset = get(a.id, 'version', 'done', 'dataset_id')
  if dataset and call('EXISTS', key('dataset', dataset)) == 0 then
    return finish(a.id, 'failed', notice('input_deleted', 'Its dataset was deleted before this job could finish.'))
  end
  if done ~= '0' and version and version ~= a.version then
    local message = 'Version %s of Morrow began this job, and version %s cannot take it over. Submit it again.'
    return finish(a.id, 'failed', notice('version_changed', string.format(message, version, a.version)))
  end
  local part = call('LPOP', key('job', a.id, 'again')) or call('HINCRBY', key('job', a.id), 'next', 1) - 1
  call('HSET', key('job', a.id, 'leases'), a.token, string.format('%d %d', part, now + a.lease))
  call('HSETNX', key('job', a.id), 'started_at', now)
  set(a.id, 'status', 'running', 'version', a.version, 'resent', 0)
  return { part, get(a.id, 'first', 'stop', 'passed', 'chunked', 'kind', 'owner', 'lane', 'dataset_id') }
end

function op.put(a)
  if not held_part(a.id, a.token) then
    return 0
  end
  put_fields(key('job', a.id, a.shelf), 3, #ARGV)
  return 1
end

-- Ends a part, with the last of its fields, and returns how many messages the job now needs.
function op.commit(a)
  if not held_part(a.id, a.token) then
    return 0
  end
  even_when_full()
  if a.warnings then
    set(a.id, 'warnings', a.warnings)
  end
  if a.error then
    finish(a.id, 'failed', a.error)
    return 0
  end
  put_fields(key('job', a.id, 'scratch'), 3, 2 + a.scratch_arguments)
  put_fields(key('job', a.id, 'results'), 3 + a.scratch_arguments, #ARGV)
  call('HDEL', key('job', a.id, 'leases'), a.token)
  count_bytes(key('job', a.id), get(a.id, 'owner'), a.bytes)
  local done = call('HINCRBY', key('job', a.id), 'done', 1)
  if a.succeeded then
    finish(a.id, 'succeeded')
    return 0
  end
  set(a.id, 'sent_at', now)
  if a.chunks then
    begin_stage(a.id, a.chunks, a.passed, 1)
    return math.min(a.chunks, math.max(1, live_slots()))
  end
  local stop, passed = get(a.id, 'stop', 'passed')
  if done == tonumber(stop) then
    begin_stage(a.id, 1, passed + 1, 0)
  end
  -- One message for each one used: the job goes to the back of the queue, and others get their turn.
  return math.min(1, claimable(a.id))
end

-- A worker's sign of life. It renews `held`, gives up `lost`, and returns the tokens no longer wanted.
function op.beat(a)
  even_when_full()
  -- After a silence of all workers Redis may have been away, so every lease gets time to be renewed.
  local last = call('HGET', key('pulse'), 'last')
  if not last or now - last > a.lease / 2 then
    call('HSET', key('pulse'), 'steady_since', now)
  end
  call('HSET', key('pulse'), 'last', now)
  call('ZREMRANGEBYSCORE', key('workers'), 0, now)
  call('ZADD', key('workers'), now + a.lease, a.worker)
  for _, lease in ipairs(a.lost) do
    revoke(lease.id, lease.token, lease.died)
  end
  local unwanted = {}
  for _, lease in ipairs(a.held) do
    local part = held_part(lease.id, lease.token)
    if part and not overdue(lease.id) then
      call('HSET', key('job', lease.id, 'leases'), lease.token, string.format('%d %d', part, now + a.lease))
    else
      table.insert(unwanted, lease.token)
    end
  end
  return unwanted
end

-- Takes back leases that ran out, ends overdue jobs, and returns {id, lane} for each message to send.
function op.sweep(a)
  even_when_full()
  local last, steady_since = unpack(call('HMGET', key('pulse'), 'last', 'steady_since'))
  local steady = last and now - last <= a.lease / 2 and now - steady_since > a.lease
  local messages = {}
  for _, id in ipairs(a.ids) do
    local leases = steady and call('HGETALL', key('job', id, 'leases')) or {}
    for i = 1, #leases, 2 do
      if tonumber(string.match(leases[i + 1], '%d+$')) < now then
        revoke(id, leases[i], true)
      end
    end
    if is_active(id) and not overdue(id) and claimable(id) > 0 and #messages < a.most then
      -- An empty queue holds no message of this job. In a long one it may, so there it gets one ever
      -- more rarely, lest a backlog fill with repeats.
      local lane, sent_at, resent = get(id, 'lane', 'sent_at', 'resent')
      local empty = call('LLEN', key('queue', lane)) == 0
      if empty or now - sent_at > 3 * a.lease * 4 ^ (resent or 0) then
        local free = empty and live_slots() - call('HLEN', key('job', id, 'leases')) or 1
        for _ = 1, math.min(claimable(id), math.max(free, 0)) do
          table.insert(messages, { id, lane })
          set(id, 'sent_at', now, 'resent', empty and 0 or (resent or 0) + 1)
        end
      end
    end
  end
  return messages
end

function op.expire()
  local ids = call('ZRANGEBYSCORE', key('expiry'), 0, now, 'LIMIT', 0, 200)
  for _, id in ipairs(ids) do
    even_when_full()
    remove(id)
  end
  return #ids
end

function op.lock(a)
  if math.abs(now - (call('HGET', key('pulse'), 'swept') or 0)) < a.milliseconds then
    return 0
  end
  even_when_full()
  call('HSET', key('pulse'), 'swept', now)
  return 1
end

function op.slots()
  return live_slots()
end

-- Takes a webhook that is due, and makes it due again after `hold` in case its sender dies.
function op.take_webhook(a)
  local id = call('ZRANGEBYSCORE', key('webhooks'), 0, now, 'LIMIT', 0, 1)[1]
  if not id then
    return nil
  end
  even_when_full()
  call('ZADD', key('webhooks'), now + a.hold, id)
  return { id, call('HINCRBY', key('job', id), 'webhook_attempts', 1), get(id, 'owner', 'webhook_url') }
end

function op.settle_webhook(a)
  even_when_full()
  if a.retry_in then
    call('ZADD', key('webhooks'), 'XX', now + a.retry_in, a.id)
  else
    call('ZREM', key('webhooks'), a.id)
  end
end
