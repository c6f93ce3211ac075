-- A job's life. job:ID is the record, and beside it are
--   :scratch  what its stages hand on, until it ends
--   :results  its input, and what it keeps
--   :leases   token -> "part deadline", for the parts that are being worked on
--   :again    parts whose lease was lost
-- A job is a run of numbered parts. The stage in hand is parts `first` up to `stop`, of which those from
-- `next` on have never been claimed, and `done` counts all finished parts. A stage is either one lead part,
-- or the chunks of the job's spread number `passed`.
--
-- Jobs that have a part to claim stand in line, in each lane:
--   line:LANE             their owners, in the order of their turns
--   line:LANE:OWNER:age   one owner's jobs, the earliest first
--   line:LANE:OWNER:size  the same jobs, the smallest first

local MOST_ATTEMPTS = 5
-- A job may pass an earlier one that is estimated to take this many times as long.
local PASSING_RATIO = 10
-- Leases are renewed ten times in their length. Of a longer silence than this share, the rest is downtime.
local LONGEST_SILENCE = 0.2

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

-- How many more messages the lane's queue needs to hold one for each pool process.
local function messages_lacking(lane)
  return math.max(0, math.max(1, live_slots()) - call('LLEN', key('queue', lane)))
end

local function has_line(lane)
  return call('EXISTS', key('line', lane)) == 1
end

local function first_of(...)
  local member, score = unpack(call('ZRANGE', key('line', ...), 0, 0, 'WITHSCORES'))
  return member, tonumber(score)
end

local function send_to_back(lane, owner)
  local last = call('ZRANGE', key('line', lane), -1, -1, 'WITHSCORES')[2] or 0
  call('ZADD', key('line', lane), last + 1, owner)
end

local function join_line(id)
  local lane, owner, created, seconds, timeout = get(id, 'lane', 'owner', 'created_at', 'seconds', 'timeout')
  if call('ZADD', key('line', lane, owner, 'age'), created, id) == 1 then
    -- Version 0.1.0 recorded no estimate.
    call('ZADD', key('line', lane, owner, 'size'), seconds or timeout / 1000, id)
    if not call('ZSCORE', key('line', lane), owner) then
      send_to_back(lane, owner)
    end
  end
end

local function leave_line(id, lane, owner)
  call('ZREM', key('line', lane, owner, 'age'), id)
  call('ZREM', key('line', lane, owner, 'size'), id)
  if call('EXISTS', key('line', lane, owner, 'age')) == 0 then
    call('ZREM', key('line', lane), owner)
  end
end

-- Notes that the job has had a turn: its owner goes to the back, and a job that it passed comes next.
local function take_turn(id, lane, owner)
  join_line(id)
  local earliest = first_of(lane, owner, 'age')
  set(earliest, 'yielded', earliest == id and 0 or 1)
  send_to_back(lane, owner)
  if claimable(id) == 0 then
    leave_line(id, lane, owner)
  end
end

local function notice(code, message)
  return cjson.encode({ code = code, message = message })
end

-- Removes a field of a blob hash, and returns what it counted against the quota; see `size_of` in blobs.py.
local function drop_field(blobs, field)
  local bytes = 0
  if string.find(field, '#$') then
    bytes = call('HSTRLEN', blobs, field)
  elseif not string.find(field, ':%d+$') then
    local header = call('HGET', blobs, field) or ''
    bytes = #header + (string.match(header, '^%d+') or 0)
  end
  call('HDEL', blobs, field)
  return bytes
end

-- Removes a value with its pieces, none of which may lie in the object store. Returns the same.
local function drop_value(blobs, name)
  local piece = 0
  while call('HDEL', blobs, name .. ':' .. piece) == 1 do
    piece = piece + 1
  end
  return drop_field(blobs, name)
end

local function finish(id, status, error)
  local record = key('job', id)
  local owner, kind, lane, ttl, started, webhook, bytes =
    get(id, 'owner', 'kind', 'lane', 'ttl', 'started_at', 'webhook_url', 'bytes')
  leave_line(id, lane, owner)
  set(id, 'status', status, 'finished_at', now, 'expires_at', now + ttl)
  if error then
    set(id, 'error', error)
  end
  call('UNLINK', key('job', id, 'scratch'), key('job', id, 'leases'), key('job', id, 'again'))
  if status == 'succeeded' then
    -- Its series stay for its charts. The whole spec, which may hold a matrix, has no further use.
    count_bytes(record, owner, -drop_value(key('job', id, 'results'), 'input'))
  else
    drop_blobs(key('job', id, 'results'))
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
  call('UNLINK', key('job', id))
  drop_blobs(key('job', id, 'results'))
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

-- Fails the job if it has run for longer than its timeout, and `slack` more.
local function overdue(id, slack)
  local ran, timeout = get(id, 'ran', 'timeout')
  if tonumber(ran) > timeout + (slack or 0) then
    local message = 'The job had not ended after running for %g seconds. '
      .. 'Raise timeout_seconds, or give it less work.'
    finish(id, 'failed', notice('timeout', string.format(message, timeout / 1000)))
    return true
  end
end

-- Fails the job if so many more bytes would take its owner past the quota that it was accepted under.
local function overruns(id, bytes)
  local owner, quota = get(id, 'owner', 'max_bytes')
  if over_bytes({ owner = owner, max_bytes = tonumber(quota) }, bytes) then
    local message = 'The result would take the stored bytes over the limit of %.0f (MORROW_MAX_STORED_BYTES). '
      .. 'Ask for less, or delete datasets, jobs and streams that are no longer needed.'
    finish(id, 'failed', notice('limit_exceeded', string.format(message, quota)))
    return true
  end
end

local function held_part(id, token)
  local lease = call('HGET', key('job', id, 'leases'), token)
  return lease and string.match(lease, '^%d+')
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
    local message = 'A part of this job ended its worker %d times, most often for lack of memory. '
      .. 'Give it less work, or the workers more memory.'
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

local function begin_stage(id, size, passed, chunked)
  local first = get(id, 'stop')
  set(id, 'first', first, 'next', first, 'stop', first + size, 'passed', passed, 'chunked', chunked)
  join_line(id)
end

-- Discards all that the job's parts have stored, and puts it back at its first part. Their objects go with the job.
local function start_over(id)
  local results = key('job', id, 'results')
  local freed = 0
  for _, field in ipairs(call('HKEYS', results)) do
    -- The stretches of lists are named LIST/PART, and no field of the input has a slash.
    if string.find(field, '/', 1, true) then
      freed = freed + drop_field(results, field)
    end
  end
  count_bytes(key('job', id), get(id, 'owner'), -freed)
  remove_dataset((string.gsub(id, '^job', 'ds')))
  call('UNLINK', key('job', id, 'scratch'), key('job', id, 'leases'), key('job', id, 'again'))
  call('HSET', key('job', id, 'scratch'), 'format', FORMAT)
  set(id, 'done', 0, 'stop', 0, 'ran', 0, 'started_over', 1)
  begin_stage(id, 1, 0, 0)
end

function op.create(a)
  local record, results = key('job', a.id), key('job', a.id, 'results')
  local twin = a.idempotency and call('HGET', key('idempotency', a.owner), a.idempotency)
  local queued = call('SCARD', key('active', a.owner)) + 1
  local refusal = twin and { 'twin', twin }
    or queued > a.max_queued and { 'over_jobs', queued }
    or over_bytes(a, a.bytes)
  if refusal then
    return refusal
  end
  if not keep_blobs(results, a) then
    return { 'lost' }
  end
  for name, value in pairs(a.record) do
    set(a.id, name, value)
  end
  set(a.id, 'format', FORMAT, 'owner', a.owner, 'status', 'queued', 'created_at', now, 'done', 0, 'stop', 0,
    'ran', 0)
  if a.max_bytes then
    set(a.id, 'max_bytes', a.max_bytes)
  end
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

-- The job whose turn it is. Owners take turns. An owner's earliest job has all of its turns, or every
-- other one while a far smaller job waits.
function op.next(a)
  while has_line(a.lane) do
    local owner = first_of(a.lane)
    local earliest = first_of(a.lane, owner, 'age')
    local smallest, seconds = first_of(a.lane, owner, 'size')
    local passes = get(earliest, 'yielded') ~= '1'
      and PASSING_RATIO * seconds < tonumber(call('ZSCORE', key('line', a.lane, owner, 'size'), earliest))
    local id = passes and smallest or earliest
    if is_active(id) and claimable(id) > 0 then
      return id
    end
    -- A process of version 0.1.0, which knows no line, has taken or ended it.
    even_when_full()
    leave_line(id, a.lane, owner)
  end
end

-- Leases a part. The reply starts with how many messages to send, so that the next in line is called too.
function op.claim(a)
  if not is_active(a.id) or claimable(a.id) == 0 then
    return nil
  end
  even_when_full()
  local version, done, dataset, ran, started_over, lane, owner =
    get(a.id, 'version', 'done', 'dataset_id', 'ran', 'started_over', 'lane', 'owner')
  if dataset and call('EXISTS', key('dataset', dataset)) == 0 then
    return finish(a.id, 'failed', notice('input_deleted', 'Its dataset was deleted before this job could finish.'))
  end
  -- Another version may cut a job into other chunks. A record without `ran` is of version 0.1.0.
  if done ~= '0' and (version ~= a.version or not ran) then
    if started_over then
      local message = 'Workers of versions %s and %s of Morrow both took this job. '
        .. 'Give all workers the same version, and submit it again.'
      return finish(a.id, 'failed', notice('version_changed', string.format(message, version, a.version)))
    end
    start_over(a.id)
  end
  local part = call('LPOP', key('job', a.id, 'again')) or call('HINCRBY', key('job', a.id), 'next', 1) - 1
  call('HSET', key('job', a.id, 'leases'), a.token, string.format('%d %d', part, now + a.lease))
  call('HSETNX', key('job', a.id), 'started_at', now)
  call('HSETNX', key('job', a.id), 'ran', 0)
  set(a.id, 'status', 'running', 'version', a.version)
  take_turn(a.id, lane, owner)
  local messages = has_line(lane) and math.min(1, messages_lacking(lane)) or 0
  return { messages, part, get(a.id, 'first', 'stop', 'passed', 'chunked', 'kind', 'owner', 'lane', 'dataset_id') }
end

-- Stores some of a part's fields ahead of its commit. `bytes` is what the whole part adds to the results.
function op.put(a)
  if not held_part(a.id, a.token) or overruns(a.id, a.bytes) then
    return 0
  end
  put_fields(key('job', a.id, a.blobs), 3, #ARGV)
  return 1
end

-- Ends a part, with the last of its fields, and returns how many messages the next stage needs.
function op.commit(a)
  if not held_part(a.id, a.token) then
    return 0
  end
  even_when_full()
  if a.error then
    finish(a.id, 'failed', a.error)
    return 0
  end
  charge(a.id, a.token, a.lease)
  if overruns(a.id, a.bytes) or (not a.succeeded and overdue(a.id)) then
    return 0
  end
  if not adopt_objects(key('job', a.id, 'results'), a.objects) then
    revoke(a.id, a.token, false)
    return 0
  end
  if a.warnings then
    set(a.id, 'warnings', a.warnings)
  end
  set(a.id, 'format', FORMAT)
  put_fields(key('job', a.id, 'scratch'), 3, 2 + a.scratch_arguments)
  put_fields(key('job', a.id, 'results'), 3 + a.scratch_arguments, #ARGV)
  call('HDEL', key('job', a.id, 'leases'), a.token)
  count_bytes(key('job', a.id), get(a.id, 'owner'), a.bytes)
  local done = call('HINCRBY', key('job', a.id), 'done', 1)
  local stop, passed, lane = get(a.id, 'stop', 'passed', 'lane')
  if a.succeeded then
    finish(a.id, 'succeeded')
    return 0
  elseif a.chunks then
    begin_stage(a.id, a.chunks, a.passed, 1)
  elseif done == tonumber(stop) then
    begin_stage(a.id, 1, passed + 1, 0)
  else
    return 0
  end
  return math.min(claimable(a.id), messages_lacking(lane))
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
    if part then
      local added = charge(lease.id, lease.token, a.lease)
      call('HINCRBY', key('job', lease.id, 'scratch'), 'ran:' .. lease.token, added)
    end
    if part and not overdue(lease.id, a.slack) then
      call('HSET', key('job', lease.id, 'leases'), lease.token, string.format('%d %d', part, now + a.lease))
    else
      table.insert(unwanted, lease.token)
    end
  end
  return unwanted
end

-- Takes back leases that ran out, and puts in line the jobs that version 0.1.0 left.
function op.sweep(a)
  even_when_full()
  local last, steady_since = unpack(call('HMGET', key('pulse'), 'last', 'steady_since'))
  local steady = last and now - last <= a.lease / 2 and now - steady_since > a.lease
  for _, id in ipairs(a.ids) do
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

-- How many messages to send to a lane in which jobs wait, in place of lost ones.
function op.lacking(a)
  return has_line(a.lane) and messages_lacking(a.lane) or 0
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
