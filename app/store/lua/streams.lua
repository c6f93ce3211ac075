-- stream:ID is the record, and beside it are the lists
--   :pending   batches that have been received and not applied
--   :state     the pieces of what the worker carries from batch to batch
--   :alarms, :changes, :unified_alarms   the latest of each, as JSON
-- and :receipts, the digests of the latest batches by position. A batch is applied by whichever worker first
-- commits it, so it needs no lease. streams-due holds when to send another message for a stream that waits.

local MOST_OVERDUE_A_CALL = 500
local SUBKEYS = { 'pending', 'state', 'alarms', 'changes', 'unified_alarms', 'receipts' }

-- Appends ARGV[first] to ARGV[last] to a list.
local function push(list, first, last)
  for i = first, last do
    call('RPUSH', list, ARGV[i])
  end
end

-- Adds arguments to a list and keeps its `kept` latest items. Returns the bytes by which it grew.
local function push_latest(list, first, last, kept)
  push(list, first, last)
  local growth = 0
  local surplus = call('LLEN', list) - kept
  for i = first, last do
    growth = growth + #ARGV[i]
  end
  for _, item in ipairs(surplus > 0 and call('LPOP', list, surplus) or {}) do
    growth = growth - #item
  end
  return growth
end

-- Opens a stream. The fields are the spec and, if the stream starts with one, its state.
function op.create(args)
  local record = key('stream', args.id)
  local refusal = over_bytes(args, args.bytes + args.state_bytes)
  if refusal then
    return refusal
  end
  put_fields(record, 3, 4)
  push(key('stream', args.id, 'state'), 6, #ARGV)
  if args.webhook_url then
    call('HSET', record, 'webhook_url', args.webhook_url)
  end
  call('HSET', record, 'format', FORMAT, 'owner', args.owner, 'created_at', now,
    'received', 0, 'applied', 0, 'alarm_count', 0, 'change_count', 0)
  call('ZADD', key('streams', args.owner), 0, args.id)
  count_bytes(record, args.owner, args.bytes + args.state_bytes)
  return { 'created' }
end

-- Queues the batch for `position`, if that is the next. The reply starts with the outcome.
function op.append(args)
  local record = key('stream', args.id)
  local receipts = key('stream', args.id, 'receipts')
  local received, error = unpack(call('HMGET', record, 'received', 'error'))
  if not received or error then
    return { error and 'failed' or 'gone' }
  end
  if received ~= args.position then
    return { call('ZSCORE', receipts, args.digest) and 'repeat' or 'misplaced', received }
  end
  local waiting = call('LLEN', key('stream', args.id, 'pending'))
  local refusal = waiting >= args.max_pending and { 'behind', waiting } or over_bytes(args, args.bytes)
  if refusal then
    return refusal
  end
  call('RPUSH', key('stream', args.id, 'pending'), ARGV[4])
  call('HINCRBY', record, 'received', args.count)
  call('ZADD', receipts, args.position, args.digest)
  call('ZREMRANGEBYRANK', receipts, 0, -args.kept - 1)
  call('ZADD', key('streams-due'), 'NX', now + args.lease, args.id)
  count_bytes(record, args.owner, args.bytes)
  return { waiting == 0 and 'first' or 'queued' }
end

-- Counts a start on the batch at `position`, and gives that start longer than the last before the next.
function op.start(args)
  local record = key('stream', args.id)
  if call('HGET', record, 'applied') ~= args.position then
    return 0
  end
  even_when_full()
  local starts = call('HINCRBY', record, 'starts', 1)
  call('ZADD', key('streams-due'), 'XX', now + args.lease * 2 ^ (starts - 1), args.id)
  return starts
end

-- Ends the batch at `position`. Returns 1 if another waits, and 0 if none does or another worker was first.
function op.commit(args)
  local record = key('stream', args.id)
  local applied, owner, webhook = unpack(call('HMGET', record, 'applied', 'owner', 'webhook_url'))
  if applied ~= args.position then
    return 0
  end
  even_when_full()
  call('ZREM', key('streams-due'), args.id)
  call('PUBLISH', key('ended'), args.id)
  if args.error then
    call('HSET', record, 'error', args.error)
    return 0
  end
  count_bytes(record, owner, -#call('LPOP', key('stream', args.id, 'pending')))
  call('HINCRBY', record, 'applied', args.count)
  call('HSET', record, 'starts', 0, 'summary', args.summary,
    'alarm_count', args.alarm_count, 'change_count', args.change_count,
    'unified_alarm_count', args.unified_stop)
  mark_format()
  call('DEL', key('stream', args.id, 'state'))
  push(key('stream', args.id, 'state'), 3, 2 + args.pieces)
  local last = 2 + args.pieces
  for _, list in ipairs({ 'alarms', 'changes', 'unified_alarms' }) do
    local growth = push_latest(key('stream', args.id, list), last + 1, last + args[list], args.kept)
    count_bytes(record, owner, growth)
    last = last + args[list]
  end
  if webhook and args.unified_alarms > 0 then
    -- The name's form is in webhooks.lua.
    local name = table.concat({ args.id, args.unified_first, args.unified_stop, now }, ':')
    call('ZADD', key('webhooks'), now, name)
  end
  if call('LLEN', key('stream', args.id, 'pending')) == 0 then
    return 0
  end
  call('ZADD', key('streams-due'), now + args.lease, args.id)
  return 1
end

-- Returns streams whose next batch has waited too long, and gives each another lease time.
function op.overdue(args)
  local ids = call('ZRANGEBYSCORE', key('streams-due'), 0, now, 'LIMIT', 0, MOST_OVERDUE_A_CALL)
  for _, id in ipairs(ids) do
    even_when_full()
    call('ZADD', key('streams-due'), now + args.lease, id)
  end
  return ids
end

-- Reads items from number `first` on, or from the oldest that is kept. Returns the number of the first of
-- them, how many there have ever been, and the items.
function op.page(args)
  local list = key('stream', args.id, args.list .. 's')
  local count = tonumber(call('HGET', key('stream', args.id), args.list .. '_count') or 0)
  local oldest = count - call('LLEN', list)
  local from = math.max(args.first - oldest, 0)
  return { oldest + from, count, call('LRANGE', list, from, from + args.limit - 1) }
end

-- Removes the stream. Returns 0 if it is not the owner's.
function op.delete(args)
  local record = key('stream', args.id)
  if call('HGET', record, 'owner') ~= args.owner then
    return 0
  end
  even_when_full()
  count_bytes(record, args.owner, -call('HGET', record, 'bytes'))
  call('ZREM', key('streams', args.owner), args.id)
  call('ZREM', key('streams-due'), args.id)
  for _, subkey in ipairs(SUBKEYS) do
    call('UNLINK', key('stream', args.id, subkey))
  end
  call('UNLINK', record)
  count_deletion()
  return 1
end
