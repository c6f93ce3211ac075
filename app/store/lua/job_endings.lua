-- The ways in which a job ends.

-- Counts an ended job for /metrics, under a power of ten of its milliseconds; see health.py.
local function count_ending(kind, status, started)
  local took = started and now - started or 0
  local bucket = math.max(0, math.ceil(math.log10(math.max(took, 1))) - 1)
  call('HINCRBY', key('counters'), table.concat({ 'ended', kind, status, bucket }, ' '), 1)
  call('HINCRBY', key('counters'), table.concat({ 'milliseconds', kind, status }, ' '), took)
end

-- Ends the job with this status, frees what it no longer needs, and tells those who wait for it.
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
    remove_dataset_of(id)
  end
  call('SREM', key('active'), id)
  call('SREM', key('active', owner), id)
  call('ZADD', key('expiry'), now + ttl, id)
  if webhook then
    call('ZADD', key('webhooks'), now, id)
  end
  count_ending(kind, status, started)
  call('PUBLISH', key('ended'), id)
end

-- Removes the job and all that it keeps. One that has not ended is canceled first.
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

-- Fails the job, and returns true, if it has run for longer than its timeout and `slack` more.
local function overdue(id, slack)
  local ran, timeout = get(id, 'ran', 'timeout')
  if tonumber(ran) > timeout + (slack or 0) then
    local message = 'The job had not ended after running for %g seconds. '
      .. 'Raise timeout_seconds, or give it less work.'
    finish(id, 'failed', notice('timeout', string.format(message, timeout / 1000)))
    return true
  end
end

-- Fails the job, and returns true, if so many more bytes would take its owner past the quota that the job
-- was accepted under.
local function overruns(id, bytes)
  local owner, quota = get(id, 'owner', 'max_bytes')
  if over_bytes({ owner = owner, max_bytes = tonumber(quota) }, bytes) then
    local message = 'The result would take the stored bytes over the limit of %.0f '
      .. '(MORROW_MAX_STORED_BYTES). Ask for less, or delete datasets, jobs and streams that are no longer '
      .. 'needed.'
    finish(id, 'failed', notice('limit_exceeded', string.format(message, quota)))
    return true
  end
end
